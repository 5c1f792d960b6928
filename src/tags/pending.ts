import { brotliCompressSync, brotliDecompressSync } from 'node:zlib'
import * as v from 'valibot'
import { StitchError, usageError } from '../base/errors.ts'
import { canonicalJson, isRecord, tryParseJson } from '../base/json.ts'
import { count } from '../base/text.ts'
import { annotationsSchema, conform } from '../oci/descriptor.ts'
import { type Digest, digestOf, hexOf, isDigest } from '../oci/digest.ts'

// The output `pending` is a stored format: a later release must finish what an earlier one has deferred.

const [plainVersion, compressedVersion] = [1, 2]
/** The runner passes an input as an environment variable. Windows allows 32,767 characters for one, and Linux 128 KiB. */
const [longestPlain, longestInput] = [30_000, 131_000]
const largestDecompressed = 64 * 1024 * 1024
const texts = v.array(v.string())
const digest = v.custom<Digest>(isDigest, 'must be a digest')

const imageSchema = v.object({
  /** Its name in `group`. */
  entry: v.optional(v.string()),
  digest,
  /** All have the index by its digest. */
  repository: v.pipe(texts, v.nonEmpty('must name one')),
  /** As full references. */
  tags: texts,
  /** Of the index's descriptor. */
  annotations: v.optional(annotationsSchema, {}),
  platformTags: v.optional(texts, []),
  immutableTags: v.optional(texts, []),
  forwardOnly: v.optional(texts, []),
  /** For `forward-only`: the versions that the annotation and the sources gave. */
  versions: v.optional(texts),
  /** For `forward-only`: the repository of the only source, if that is no target. */
  promotedFrom: v.optional(v.string()),
  droppedPlatform: v.picklist(['error', 'warning', 'off']),
  excludePlatforms: v.optional(texts, []),
  referrers: v.boolean(),
  /** The tag that `append` started from, and what it held. */
  appendBase: v.optional(v.object({ tag: v.string(), digest: v.nullable(digest) })),
  /** The slots of a `join`, and what they held. */
  slots: v.optional(v.object({ repository: v.string(), tags: v.array(v.tuple([v.string(), digest])) })),
})

const pendingSchema = v.object({ images: v.pipe(v.array(imageSchema), v.nonEmpty('must name one')) })

/** An index that has been pushed, and all that it takes to tag it. */
export type PendingImage = v.InferOutput<typeof imageSchema>

/** One line of JSON. Empty lists and maps are left out, except the tags. A long value is compressed. */
export function encodePending(images: readonly PendingImage[]): string {
  const isEmpty = (value: unknown): boolean => typeof value === 'object' && Object.keys(value ?? {}).length === 0
  const brief = images.map((image) =>
    Object.fromEntries(Object.entries(image).filter(([key, value]) => key === 'tags' || !isEmpty(value))),
  )
  const checksum = checksumOf(brief)
  const plain = canonicalJson({ version: plainVersion, images: brief, checksum }, ['version', 'images'])
  if (plain.length <= longestPlain) return plain
  const data = brotliCompressSync(canonicalJson(brief)).toString('base64')
  const compressed = canonicalJson({ version: compressedVersion, data, checksum }, ['version', 'data'])
  if (compressed.length <= longestInput) return compressed
  throw new StitchError(
    'limit',
    `The output \`pending\` would have ${count(compressed.length, 'character')}, and no step can start with an input of more than 128 KiB.`,
    {
      remedy: 'Split the `group` over several steps.',
    },
  )
}

export function decodePending(text: string): PendingImage[] {
  const damaged = (problem: string): Error =>
    usageError(
      `\`finish\` is not a \`pending\` output, or is damaged: ${problem}.`,
      'Set `finish` to the unchanged `pending` output of the step with `defer-tags`. On the command line, --json prints it; keep it in quotes.',
    )
  const json = tryParseJson(text)
  if (!isRecord(json)) throw damaged('it is no JSON object')
  if (typeof json.version === 'number' && json.version > compressedVersion) {
    throw usageError(
      `\`finish\` has a \`pending\` of version ${json.version}, and this release of oci-stitch reads up to version ${compressedVersion}.`,
      'Use the same release as in the step with `defer-tags`.',
    )
  }
  if (json.version !== plainVersion && json.version !== compressedVersion) throw damaged('it has no version')
  const images = json.version === plainVersion ? json.images : decompress(json.data)
  // A tag with one wrong letter is still a tag.
  if (json.checksum !== checksumOf(images ?? null)) throw damaged('its checksum does not match')
  return conform(pendingSchema, { images }, damaged).images
}

function decompress(data: unknown): unknown {
  try {
    return tryParseJson(
      brotliDecompressSync(Buffer.from(String(data), 'base64'), { maxOutputLength: largestDecompressed }),
    )
  } catch {
    return undefined
  }
}

function checksumOf(images: unknown): string {
  return hexOf(digestOf(canonicalJson(images))).slice(0, 16)
}
