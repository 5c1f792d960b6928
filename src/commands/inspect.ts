import { usageError } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { resolveSources } from '../graph/resolve.ts'
import { namesOf, type Source } from '../graph/source.ts'
import { TreeReader } from '../graph/tree-reader.ts'
import { formatPlatform } from '../oci/platform.ts'
import type { Options } from '../options/table.ts'
import { requireImages } from '../pipeline/sources.ts'
import type { Outputs } from '../report/outputs.ts'
import { referrerKind } from '../report/transfer-report.ts'
import { type Inspection, imagesBelow, treeReport, treeText } from '../report/tree-report.ts'
import { platformOfLine } from '../stores/image-line.ts'
import { openRepository, type RunContext } from '../stores/stores.ts'
import { wantsTrust } from '../trust/signer.ts'
import { rawManifest } from './inspect/raw.ts'
import { inspectTrust } from './inspect/trust.ts'
import type { Result } from './result.ts'

export async function inspect(options: Options, context: RunContext): Promise<Result> {
  requireImages(options, 'show')
  const [defaultRepository] = options.repository.map((text) => openRepository(text, 'pull', context))
  const { sources } = await resolveSources({ ...options, defaultRepository }, context)
  if (options.raw && wantsTrust(options))
    throw usageError(
      '`raw` cannot be combined with `signers`, since it verifies no signatures.',
      'Leave out one of the two, or run `check` first.',
    )
  if (options.raw) return rawManifest(sources, options.platforms)
  const images = await settleAll(sources.map((source) => inspection(source, options, context)))
  const [source, image] = [sources[0], images[0]]
  const outputs = { report: { images }, ...(source && image && images.length === 1 && outputsFor(source, image)) }
  return { outputs, report: treeReport(images), stdout: treeText(images) }
}

async function inspection(source: Source, options: Options, context: RunContext): Promise<Inspection> {
  const { store, label, line } = source
  const own = platformOfLine(line)
  const platforms = own ? [own] : options.platforms
  const tree = await new TreeReader(source, { platforms, typeOf: referrerKind }).read()
  if (platforms.length > 0 && tree.kind === 'index' && tree.manifests.length === 0)
    context.log.warning(`${label} has no image for ${platforms.map(formatPlatform).join(' or ')}.`)
  return {
    source: label,
    reference: `${store.name}@${tree.digest}`,
    names: namesOf(source).map(({ name }) => name),
    ...tree,
    trust: await inspectTrust(source, tree, options, context),
  }
}

function outputsFor({ store, root }: Source, inspected: Inspection): Outputs {
  const images = imagesBelow(inspected).filter(({ companion }) => !companion)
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
