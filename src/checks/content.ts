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
import { breachesOf, layerBreaches } from './spec.ts'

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

/** Each blob that the entry needs, with what its store says: nothing if it is gone. */
function stock({ manifest, descriptor, source }: Entry): Promise<{ blob: Descriptor; held?: { size?: number } }[]> {
  const opaque = isManifestType(descriptor.mediaType) ? [] : [descriptor]
  const blobs = manifest?.kind === 'image' ? storedBlobs(manifest) : opaque
  return settleAll(
    uniqueBy(blobs, ({ digest, size }) => `${digest} ${size}`).map(async (blob) => {
      const store = await holderOf(source.store, blob)
      return { blob, held: store.statBlob ? await store.statBlob(blob) : (await store.has(blob)) ? {} : undefined }
    }),
  )
}

function nameOf(blob: Descriptor, { manifest }: Entry): string {
  return `${manifest?.kind === 'image' ? (blob === manifest.config ? 'config' : 'layer') : 'blob'} ${blob.digest}`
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
      const gone = coversBlobs(policy) ? (await stock(entry)).filter(({ held }) => !held).map(({ blob }) => blob) : []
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
  run: ({ taken, entries }, policy, inquiry) =>
    eachOf(taken, async function* (unread) {
      const [declared, actual] = [unread.descriptor.mediaType, unread.manifest?.descriptor.mediaType]
      if (actual && actual !== declared) {
        const message = `${originOf(unread)} is listed as ${declared}, and is ${actual}.`
        const remedy = 'Use the image itself as the source, by its digest.'
        yield { platform: platformNameOf(unread), message, remedy }
      }
      const entry = coversBlobs(policy) ? await inquiry.withConfig(unread) : unread
      if (entry.problem?.code === 'invalid') yield about(entry, entry.problem.message, entry.problem.remedy ?? '')
      if (!coversBlobs(policy)) return
      for (const { problem, atMost } of breachesOf(entry)) yield { ...about(entry, problem, buildAgain), atMost }
      const resized = (await stock(entry)).filter(
        ({ blob, held }) => (held?.size ?? blob.size) !== blob.size && !entry.problem?.message.includes(blob.digest),
      )
      for (const { blob, held } of resized)
        yield about(
          entry,
          `the ${nameOf(blob, entry)} is ${held?.size} bytes, not the declared ${blob.size}.`,
          buildAgain,
        )
      // Layers are read for `wrong-binary` alone, which also reports when they cannot be.
      const scanned = entries.find(({ descriptor }) => descriptor.digest === entry.descriptor.digest)
      if (!scanned || resized.length > 0 || !isAskedFor('wrong-binary', policy)) return
      const examination = await inquiry.examine(scanned).catch(() => undefined)
      for (const problem of examination ? layerBreaches(entry, examination) : [])
        yield about(entry, problem, buildAgain)
    }),
}
