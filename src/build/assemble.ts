import { canonicalJson } from '../base/json.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { Source } from '../graph/source.ts'
import { serialize } from '../oci/manifest.ts'
import { formatPlatform } from '../oci/platform.ts'
import { expandTemplate } from '../oci/platform-template.ts'
import { addedFiles, type FileLine } from './added-files.ts'
import type { App, Content } from './app.ts'
import { type BaseImage, type PlatformBuild, readBaseImage } from './base.ts'
import { fitToBase } from './base-folders.ts'
import { BuiltStore } from './built-store.ts'
import { deriveConfig } from './config.ts'
import type { BuildContext } from './context.ts'
import { prepareEntrypoint } from './entrypoint.ts'
import { layerEntries } from './layer-entries.ts'
import { deriveManifest, type Family, typesOf } from './manifest.ts'

/** What goes on top of the base. */
export interface BuildSpec {
  readonly app: App | undefined
  readonly files: readonly FileLine[]
  readonly entrypoint: readonly string[]
  readonly family: Family
}

/** Makes the image of one platform. Nothing is pushed. */
export async function assemble(spec: BuildSpec, build: PlatformBuild, buildContext: BuildContext): Promise<Source> {
  const { platform, entry } = build
  const { log } = buildContext.context
  const base = entry && (await readBaseImage(entry, platform))
  const content = await contentOf(spec, build, base, buildContext)
  // An app's trees serve every platform, and each may make another file executable.
  const additions = content.additions
    .filter(({ tree }) => tree.size > 0)
    .map((one) => ({ ...one, tree: one.tree.copy() }))
  const trees = additions.map(({ tree }) => tree)
  const defects = [...(content.defects ?? []), ...(await prepareEntrypoint(trees, content, platform, base))]
  const layers = await Promise.all(
    additions.map(async ({ tree, comment, mayMeetBase }) => {
      const fitted = base && mayMeetBase && platform.os !== 'windows' ? await fitToBase(tree, base, log) : tree
      const layer = await buildContext.layer(layerEntries(fitted, platform, !base))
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
  return { store, root: await store.manifest(manifest), label, built: { base: entry, defects } }
}

async function contentOf(
  { app, files, entrypoint }: BuildSpec,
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
    additions: [...(own?.additions ?? []), { tree, comment: 'files', mayMeetBase: true }],
    entrypoint: given.length > 0 ? given : own?.entrypoint,
  }
}
