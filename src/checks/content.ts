import { uniqueBy } from '../base/collections.ts'
import { settleAll } from '../base/tasks.ts'
import { count, itemize, quote } from '../base/text.ts'
import { blobsOf } from '../graph/read.ts'
import { type Entry, originOf, platformNameOf, titleOf } from '../graph/source.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { algorithmOf, hasDigest, isDigest } from '../oci/digest.ts'
import type { ImageManifest } from '../oci/manifest.ts'
import type { LayerReading } from '../startup/image-tracer.ts'
import { holderOf } from '../stores/store.ts'
import type { Policy } from './policy.ts'
import { eachOf, type Level, type Observation, type Rule, type RuleContext } from './rule.ts'

const pushAgain =
  'Push the image again: `create` restores lost layers only with `verify`. A clean-up of untagged versions removes the images that an index needs.'
const exportAgain = 'Export it again with all its platforms, or pick those that the file holds with `platform=`.'
const buildAgain = 'Build or push it again with a current tool.'

/** The rules that read layers leave it to these two to report a layer that is gone or damaged. */
function coversBlobs({ verify }: Policy, { readsLayers }: RuleContext): boolean {
  return verify || readsLayers
}

function about(entry: Entry, problem: string, remedy: string): Observation {
  return { platform: platformNameOf(entry), message: `${titleOf(entry)} of ${entry.source.label}: ${problem}`, remedy }
}

/** A blob that an entry needs, and what its store says of it. */
interface BlobStat {
  readonly blob: Descriptor
  readonly isThere: boolean
  /** Where the store can tell. */
  readonly size?: number | undefined
}

function statBlobs(entry: Entry): Promise<BlobStat[]> {
  return settleAll(
    uniqueBy(blobsOf(entry), ({ digest, size }) => `${digest} ${size}`).map(async (blob): Promise<BlobStat> => {
      const store = await holderOf(entry.source.store, blob)
      if (!store.statBlob) return { blob, isThere: await store.has(blob) }
      const stats = await store.statBlob(blob)
      return { blob, isThere: stats !== undefined, size: stats?.size }
    }),
  )
}

function nameOf(blob: Descriptor, { manifest }: Entry): string {
  if (manifest?.kind !== 'image') return `blob ${blob.digest}`
  return `${blob === manifest.config ? 'config' : 'layer'} ${blob.digest}`
}

export const missingContent: Rule = {
  name: 'missing-content',
  level: 'error',
  needs: 'manifests',
  description: 'a manifest, config or layer is gone',
  async *run({ root, taken, isPublished }, policy, context) {
    if (isPublished && taken.length === 0)
      yield { atMost: 'warning', message: `The index ${root.descriptor.digest} lists nothing.`, remedy: pushAgain }
    yield* eachOf(taken, async (entry) => {
      const remedy = entry.source.store.canBeSparse ? exportAgain : pushAgain
      const blobStats = coversBlobs(policy, context) ? await statBlobs(entry) : []
      const gone = blobStats.filter(({ isThere }) => !isThere).map(({ blob }) => blob)
      if (gone.length === 0)
        return entry.problem?.code === 'not-found' ? [about(entry, entry.problem.message, remedy)] : []
      const problem = `${count(gone.length, 'blob is', 'blobs are')} gone:${itemize(gone.map((blob) => nameOf(blob, entry)))}`
      // Clients that read a descriptor's `data` do without the blob.
      return [{ ...about(entry, problem, remedy), atMost: gone.every(({ data }) => data) ? 'warning' : 'error' }]
    })
  },
}

export const invalidManifest: Rule = {
  name: 'invalid-manifest',
  level: 'error',
  needs: 'manifests',
  description: 'JSON breaks the spec, or a digest, size or media type disagrees with its descriptor',
  run: ({ taken }, policy, context) =>
    eachOf(taken, async function* (unread) {
      const [declared, actual] = [unread.descriptor.mediaType, unread.manifest?.descriptor.mediaType]
      if (actual && actual !== declared) {
        const message = `${originOf(unread)} is listed as ${declared}, and is ${actual}.`
        const remedy = 'Use the image itself as the source, by its digest.'
        yield { platform: platformNameOf(unread), message, remedy }
      }
      const entry = coversBlobs(policy, context) ? await context.withConfig(unread) : unread
      if (entry.problem?.code === 'invalid') yield about(entry, entry.problem.message, entry.problem.remedy ?? '')
      if (!coversBlobs(policy, context)) return
      for (const { problem, atMost } of specViolations(entry)) yield { ...about(entry, problem, buildAgain), atMost }
      const resized = await sizeViolations(entry)
      for (const problem of resized) yield about(entry, problem, buildAgain)
      // Layers are read only for the rules on starting, which also report when they cannot be.
      if (resized.length > 0 || !context.readsLayers) return
      const read = (await context.readImages()).find(({ image }) => image.descriptor.digest === entry.descriptor.digest)
      for (const problem of read?.reading ? layerViolations(entry, read.reading) : [])
        yield about(entry, problem, buildAgain)
    }),
}

/** A config of the wrong size is the entry's `problem` already. */
async function sizeViolations(entry: Entry): Promise<string[]> {
  return (await statBlobs(entry))
    .filter(({ blob, size = blob.size }) => size !== blob.size && !entry.problem?.message.includes(blob.digest))
    .map(({ blob, size }) => `the ${nameOf(blob, entry)} is ${size} bytes, not the declared ${blob.size}.`)
}

/** A demand of the image spec that is not met. Where runtimes do not mind, it only warns. */
interface Violation {
  readonly problem: string
  readonly atMost?: Level
}

/** Violations that parsing lets through, so that such content can still be copied. */
function* specViolations({ role, descriptor, manifest, config }: Entry): Iterable<Violation> {
  const image = manifest?.kind === 'image' ? manifest : undefined
  for (const { digest } of [descriptor, ...(image ? [image.config, ...image.layers] : [])].filter(hasWrongData))
    yield { problem: `the data in the descriptor of ${digest} is not that content.` }
  if (image?.config.mediaType === 'application/vnd.oci.empty.v1+json' && !image.artifactType)
    yield { problem: 'it has the empty config and no artifactType.', atMost: 'warning' }
  if (role === 'image' && image && config) yield* configViolations(image, config)
}

function hasWrongData({ data, digest, size }: Descriptor): boolean {
  const bytes = data ? Buffer.from(data, 'base64') : undefined
  return bytes !== undefined && (bytes.length !== size || !hasDigest(bytes, digest))
}

function* configViolations({ layers }: ImageManifest, { os, architecture, rootfs }: ImageConfig): Iterable<Violation> {
  if (!os || !architecture) yield { problem: `its config names no ${os ? 'architecture' : 'os'}.`, atMost: 'warning' }
  // Tools that push files as images leave it out, and their clients do not ask for it.
  if (!rootfs?.type && !rootfs?.diff_ids) {
    yield { problem: 'its config has no rootfs, so no container runtime will unpack it.', atMost: 'warning' }
    return
  }
  const diffIds = rootfs.diff_ids ?? []
  if (diffIds.length !== layers.length)
    yield { problem: `it has ${count(layers.length, 'layer')}, and its config ${count(diffIds.length, 'diff ID')}.` }
  else if (rootfs.type !== 'layers') yield { problem: 'its config has no rootfs.type of "layers".', atMost: 'warning' }
  for (const diffId of diffIds.filter((text) => !isDigest(text)))
    yield { problem: `the diff ID ${quote(diffId)} in its config is no digest.` }
}

/** What reading its layers has shown. Runtimes check both digests of a layer, and refuse the image. */
function* layerViolations({ manifest, config }: Entry, { diffIds, damage }: LayerReading): Iterable<string> {
  if (damage) yield damage.message
  const declared = config?.rootfs?.diff_ids ?? []
  if (manifest?.kind !== 'image' || declared.length !== manifest.layers.length) return
  for (const [at, { digest }] of manifest.layers.entries()) {
    const [stated, actual] = [declared[at], diffIds.get(digest)]
    if (actual && isDigest(stated) && algorithmOf(stated) === algorithmOf(actual) && stated !== actual)
      yield `the layer ${digest} unpacks to ${actual}, and its config has the diff ID ${stated}.`
  }
}
