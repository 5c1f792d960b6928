import { usageError } from '../base/errors.ts'
import { canonicalJson } from '../base/json.ts'
import { settleAll } from '../base/tasks.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { Resolved } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import type { IndexFormat } from '../index/plan.ts'
import { serialize } from '../oci/manifest.ts'
import { formatPlatform, type Platform } from '../oci/platform.ts'
import { expandTemplate } from '../oci/platform-template.ts'
import type { RunContext } from '../stores/stores.ts'
import type { Signer } from '../trust/signer.ts'
import { addedFiles, type FileLine } from './added-files.ts'
import type { App, Content } from './app.ts'
import { type Base, type BaseImage, type PlatformBuild, readBaseImage } from './base.ts'
import { fitToBase } from './base-folders.ts'
import { BuiltStore } from './built-store.ts'
import { deriveConfig } from './config.ts'
import type { BuildContext } from './context.ts'
import { prepareEntrypoint } from './entrypoint.ts'
import { applyInstructions, type Instruction } from './instructions.ts'
import { layerEntries } from './layer.ts'
import { deriveManifest, type Family, typesOf } from './manifest.ts'

/** What goes on top of the base. */
export interface BuildSpec {
  readonly app: App | undefined
  readonly files: readonly FileLine[]
  readonly entrypoint: readonly string[]
  readonly instructions: readonly Instruction[]
  readonly family: Family
  /** Where the new layers will be pushed, if that is known. */
  readonly layerTarget?: RunContext['layerTarget']
}

export interface BuildOptions {
  readonly platforms: readonly Platform[]
  readonly format: IndexFormat
  readonly signers: readonly Signer[]
}

/** Makes the images that are the sources of the index. Nothing is pushed. */
export async function buildImages(
  spec: Omit<BuildSpec, 'family'>,
  { source, images }: Base,
  builds: readonly PlatformBuild[],
  options: BuildOptions,
  buildContext: BuildContext,
): Promise<Resolved> {
  const { log } = buildContext.context
  if (builds.length === 0) throw usageError('`exclude-platforms` leaves no platform to build.', 'Set `platforms`.')
  if (!source && options.signers.length > 0)
    throw usageError(
      'In a build, `signers` verifies the base image, and a build on scratch has none.',
      'Leave out `signers`.',
    )
  if (source) log.info(`The base ${source.label} is ${source.root.descriptor.digest}`)
  if (options.platforms.length === 0 && images.length !== 1) {
    const names = builds.map(({ platform }) => formatPlatform(platform)).join(', ')
    log.notice(`\`platforms\` is empty, so only ${names} is built.`)
  }
  const family = options.format === 'docker' ? 'docker' : 'oci'
  if (family === 'docker' && buildContext.context.stores.compression?.codec === 'zstd')
    throw usageError(
      '`compression` is zstd, which a Docker manifest cannot hold.',
      'Choose gzip, or set `format` to oci or auto.',
    )
  const sources = await settleAll(builds.map((build) => assemble({ ...spec, family }, build, buildContext)))
  return { sources, waived: [] }
}

async function assemble(spec: BuildSpec, build: PlatformBuild, buildContext: BuildContext): Promise<Source> {
  const { platform, entry } = build
  const { log } = buildContext.context
  const base = entry && (await readBaseImage(entry, platform))
  const content = await contentOf(spec, build, base, buildContext)
  // An app's trees serve every platform, and each may make another file executable.
  const additions = content.additions
    .filter(({ tree }) => tree.size > 0)
    .map((one) => ({ ...one, tree: one.tree.copy() }))
  const trees = additions.map(({ tree }) => tree)
  const { isFromBase } = prepareEntrypoint(trees, content, platform, base)
  const isGiven =
    spec.entrypoint.length > 0 ||
    content.isEntrypointInDoubt === true ||
    (content.cmd !== undefined && !content.entrypoint && !base?.config.config?.Entrypoint?.length)
  const startsFromBase = isGiven && isFromBase && platform.os !== 'windows'
  const layers = await Promise.all(
    additions.map(async ({ tree, comment, mayMeetBase }) => {
      const fitted = base && mayMeetBase && platform.os !== 'windows' ? await fitToBase(tree, base, log) : tree
      const layer = await buildContext.layer(layerEntries(fitted, platform, !base), spec.layerTarget)
      return {
        ...layer,
        comment,
        note: `${comment}, ${count(tree.size, 'entry', 'entries')}, ${formatSize(layer.size)}`,
      }
    }),
  )
  for (const { note } of layers) log.info(`${formatPlatform(platform)}: added ${note}`)
  const store = new BuiltStore(layers, base?.source.store)
  const types = typesOf[spec.family]
  const configJson = canonicalJson(deriveConfig(base?.config, platform, content, layers, buildContext.time))
  const config = store.add(types.config, Buffer.from(configJson))
  const manifest = store.add(types.manifest, Buffer.from(serialize(deriveManifest(base, config, layers, spec.family))))
  const label = `${spec.app?.name ?? 'the files'} on ${base?.source.label ?? 'scratch'}`
  return {
    store,
    root: await store.manifest(manifest),
    label,
    origin: {
      kind: 'build',
      base: entry,
      baseLayerCount: base?.manifest.layers.length ?? 0,
      defects: content.defects ?? [],
      startsFromBase,
    },
  }
}

async function contentOf(
  { app, files, entrypoint, instructions }: BuildSpec,
  { wanted, platform }: PlatformBuild,
  base: BaseImage | undefined,
  buildContext: BuildContext,
): Promise<Content> {
  const filling = { ...wanted, 'os.version': wanted['os.version'] ?? platform['os.version'] }
  const tree = await addedFiles(files, filling, buildContext)
  const own = await app?.contentFor(platform, base)
  // Arguments stay as they are: braces in one are the program's business.
  const given = entrypoint.map((word, at) => (at === 0 ? expandTemplate(word, filling) : word))
  return {
    ...own,
    ...applyInstructions(instructions, own ?? {}, { base: base?.config, platform }, buildContext.context.log),
    additions: [...(own?.additions ?? []), { tree, comment: 'files', mayMeetBase: true }],
    entrypoint: given.length > 0 ? given : own?.entrypoint,
  }
}
