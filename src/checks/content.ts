import { uniqueBy } from '../base/collections.ts'
import { settleAll } from '../base/tasks.ts'
import { count, itemize } from '../base/text.ts'
import { type Entry, originOf, platformNameOf, titleOf } from '../graph/source.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { storedBlobs } from '../oci/manifest.ts'
import { isManifestType } from '../oci/media-types.ts'
import { holderOf } from '../stores/store.ts'
import { eachOf } from './each-of.ts'
import { isAskedFor, type Policy } from './policy.ts'
import type { Observation, Rule } from './rule.ts'
import { layerViolations, specViolations } from './spec.ts'

const pushAgain = 'Push the image again. A clean-up of untagged versions removes the images that an index needs.'
const exportAgain = 'Export it again with all its platforms, or pick those that the file holds with `platform=`.'
const buildAgain = 'Build or push it again with a current tool.'

/** `wrong-binary` leaves it to these two rules to report a layer that is gone or damaged. */
function coversBlobs(policy: Policy): boolean {
  return policy.verify || isAskedFor('wrong-binary', policy)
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

function statBlobs({ manifest, descriptor, source }: Entry): Promise<BlobStat[]> {
  const opaque = isManifestType(descriptor.mediaType) ? [] : [descriptor]
  const blobs = manifest?.kind === 'image' ? storedBlobs(manifest) : opaque
  return settleAll(
    uniqueBy(blobs, ({ digest, size }) => `${digest} ${size}`).map(async (blob): Promise<BlobStat> => {
      const store = await holderOf(source.store, blob)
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
  description: 'a manifest, config or layer is gone',
  async *run({ root, taken, isPublished }, policy) {
    if (isPublished && taken.length === 0)
      yield { atMost: 'warning', message: `The index ${root.descriptor.digest} lists nothing.`, remedy: pushAgain }
    yield* eachOf(taken, async (entry) => {
      const remedy = entry.source.store.remote ? pushAgain : exportAgain
      const blobStats = coversBlobs(policy) ? await statBlobs(entry) : []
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
  description: 'JSON breaks the spec, or a digest, size or media type disagrees with its descriptor',
  run: ({ taken, entries }, policy, context) =>
    eachOf(taken, async function* (unread) {
      const [declared, actual] = [unread.descriptor.mediaType, unread.manifest?.descriptor.mediaType]
      if (actual && actual !== declared) {
        const message = `${originOf(unread)} is listed as ${declared}, and is ${actual}.`
        const remedy = 'Use the image itself as the source, by its digest.'
        yield { platform: platformNameOf(unread), message, remedy }
      }
      const entry = coversBlobs(policy) ? await context.withConfig(unread) : unread
      if (entry.problem?.code === 'invalid') yield about(entry, entry.problem.message, entry.problem.remedy ?? '')
      if (!coversBlobs(policy)) return
      for (const { problem, atMost } of specViolations(entry)) yield { ...about(entry, problem, buildAgain), atMost }
      const resized = await sizeViolations(entry)
      for (const problem of resized) yield about(entry, problem, buildAgain)
      // Layers are read for `wrong-binary` alone, which also reports when they cannot be.
      const scanned = entries.find(({ descriptor }) => descriptor.digest === entry.descriptor.digest)
      if (!scanned || resized.length > 0 || !isAskedFor('wrong-binary', policy)) return
      const entrypointScan = await context.scanEntrypoint(scanned).catch(() => undefined)
      for (const problem of entrypointScan ? layerViolations(entry, entrypointScan) : [])
        yield about(entry, problem, buildAgain)
    }),
}

/** A config of the wrong size is the entry's `problem` already. */
async function sizeViolations(entry: Entry): Promise<string[]> {
  return (await statBlobs(entry))
    .filter(({ blob, size = blob.size }) => size !== blob.size && !entry.problem?.message.includes(blob.digest))
    .map(({ blob, size }) => `the ${nameOf(blob, entry)} is ${size} bytes, not the declared ${blob.size}.`)
}
