import { resolve } from 'node:path'
import { collect } from '../base/bytes.ts'
import { StitchError } from '../base/errors.ts'
import { extentOf } from '../base/fs.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import type { Runtime } from '../base/runtime.ts'
import { decodeText, shorten } from '../base/text.ts'
import { type Digest, isDigest } from '../oci/digest.ts'
import { formatRepository, parseReference } from '../oci/reference.ts'

export interface DigestFile {
  readonly digest: Digest
  readonly path: string
  /** For one of several targets in bake's metadata: its `image.name`, which says where it was pushed. */
  readonly imageNames?: readonly string[] | undefined
}

export const metadataDigestKey = 'containerimage.digest'

/**
 * The digests in a file: one a line, or as the metadata of buildx and bake. None for other JSON, and `undefined` for a
 * file of another kind. One that was meant to hold digests and is broken is an error.
 */
export async function readDigestsIn(
  path: string,
  size: number,
  { cwd, signal }: Runtime,
): Promise<DigestFile[] | undefined> {
  if (size > limits.layoutIndex.max) return undefined
  const text = textOrNothing(await collect(extentOf(resolve(cwd, path), size, signal).read(), limits.layoutIndex, path))
  const json = tryParseJson(text)
  if (isRecord(json)) return fromMetadata(json, path)
  if (/^\s*\{/.test(text)) {
    throw new StitchError('invalid', `${path} is broken JSON: it is cut off, or has more than one object.`, {
      remedy: "Check the step that wrote it. If it echoes buildx's metadata, the shell may have taken its quotes.",
    })
  }
  const words = text.match(/\S+/g) ?? []
  const digests = words.flatMap((word) => digestIn(word) ?? [])
  if (digests.length > 0 && digests.length === words.length) return digests.map((digest) => ({ digest, path }))
  // Only a word that starts like a digest is quoted: any other may be a secret.
  const bad = words.find((word) => /^["']?(\S+@)?sha(256|512):/i.test(word) && !digestIn(word))
  if (!bad || !words.every((word) => /sha(256|512):/i.test(word))) return undefined
  throw new StitchError('invalid', `${path} holds a bad digest: ${shorten(bad.slice(bad.lastIndexOf('@') + 1), 150)}`, {
    remedy: 'A digest is sha256: and 64 lower-case hex digits, with no quotes. jq leaves them out with -r.',
  })
}

function digestIn(word: string): Digest | undefined {
  const digest = word.slice(word.lastIndexOf('@') + 1)
  return isDigest(digest) ? digest : undefined
}

function textOrNothing(bytes: Uint8Array): string {
  try {
    return decodeText(bytes, 'It')
  } catch {
    return ''
  }
}

/** bake has an object like that of buildx for each of its targets. */
function fromMetadata(json: Record<string, unknown>, path: string): DigestFile[] {
  const builds: [string, unknown][] =
    metadataDigestKey in json
      ? [[path, json]]
      : Object.entries(json).map(([target, build]) => [`${path} (${target})`, build])
  const found = builds.flatMap(([label, build]) => {
    const { [metadataDigestKey]: digest, 'image.name': names }: Record<string, unknown> = isRecord(build) ? build : {}
    const imageNames = typeof names === 'string' && names ? names.split(',').map((name) => name.trim()) : undefined
    return isDigest(digest) ? [{ digest, path: label, imageNames }] : []
  })
  return found.length > 1 ? found : found.map(({ digest, path }) => ({ digest, path }))
}

/** Without the targets of bake that went to other repositories. Where all did, the names may be a mirror's, and all stay. */
export function pushedTo(repository: string, files: readonly DigestFile[], log: Log): readonly DigestFile[] {
  const isHere = ({ imageNames }: DigestFile): boolean => imageNames?.map(repositoryOf).includes(repository) ?? true
  if (!files.some(isHere)) return files
  for (const { path, imageNames = [] } of files.filter((file) => !isHere(file)))
    log.info(`Left out ${path}: it was pushed as ${imageNames.join(', ')}.`)
  return files.filter(isHere)
}

function repositoryOf(imageName: string): string | undefined {
  try {
    return formatRepository(parseReference(imageName).repository)
  } catch {
    return undefined
  }
}
