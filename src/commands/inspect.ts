import { settleAll } from '../base/tasks.ts'
import { resolveSources } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import { TreeReader } from '../graph/tree-reader.ts'
import { formatPlatform } from '../oci/platform.ts'
import type { Options } from '../options/table.ts'
import { openRepository } from '../publish/targets.ts'
import type { Outputs } from '../report/outputs.ts'
import { referrerKind } from '../report/transfer-report.ts'
import { type Inspection, imagesBelow, treeReport, treeText } from '../report/tree-report.ts'
import type { CommandContext } from './context.ts'
import { inspectTrust } from './steps/inspect-trust.ts'
import { noImagesError } from './steps/no-images.ts'

export async function inspect(options: Options, context: CommandContext): Promise<void> {
  const { outcome } = context
  if (options.images.length === 0) throw noImagesError('show')
  const defaultRepository = options.repository ? openRepository(options.repository, 'pull', context) : undefined
  const { sources } = await resolveSources({ ...options, defaultRepository }, context)
  const images = await settleAll(sources.map((source) => inspection(source, options, context)))
  const [source, image] = [sources[0], images[0]]
  outcome.set({ report: { images }, ...(source && image && images.length === 1 && outputsFor(source, image)) })
  outcome.report = treeReport(images)
  outcome.stdout = treeText(images)
}

async function inspection(source: Source, options: Options, context: CommandContext): Promise<Inspection> {
  const { store, label, name, names, line } = source
  const own = line?.platform ?? line?.expanded?.platform
  const platforms = own ? [own] : options.platforms
  const tree = await new TreeReader(source, { platforms, typeOf: referrerKind }).read()
  if (platforms.length > 0 && tree.kind === 'index' && tree.manifests.length === 0)
    context.log.warning(`${label} has no image for ${platforms.map(formatPlatform).join(' or ')}.`)
  return {
    source: label,
    reference: `${store.name}@${tree.digest}`,
    names: names?.map((each) => each.name) ?? (name ? [name] : []),
    ...tree,
    trust: await inspectTrust(source, tree, options, context),
  }
}

function outputsFor({ store, root }: Source, inspected: Inspection): Outputs {
  const images = imagesBelow(inspected)
  return {
    digest: root.descriptor.digest,
    descriptor: root.descriptor,
    repository: store.name,
    reference: inspected.reference,
    platforms: images.flatMap(({ platform }) => platform ?? []),
    manifests: images.map(({ platform, digest, size }) => ({
      platform,
      digest,
      size,
      reference: `${store.name}@${digest}`,
    })),
    index: Buffer.from(root.bytes).toString(),
  }
}
