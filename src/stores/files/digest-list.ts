import { stat } from 'node:fs/promises'
import { basename, resolve } from 'node:path'
import { collect } from '../../base/bytes.ts'
import { StitchError } from '../../base/errors.ts'
import { extentOf } from '../../base/fs.ts'
import { isRecord, tryParseJson } from '../../base/json.ts'
import { limits } from '../../base/limits.ts'
import type { Runtime } from '../../base/runtime.ts'
import { decodeText } from '../../base/text.ts'
import { isDigest } from '../../oci/digest.ts'
import { type DigestFile, digestOfFileName, findDigestFiles } from '../digest-files.ts'

const digestKey = 'containerimage.digest'

/** The digests that a file or folder names: by file name, one a line, or as the metadata of buildx and bake. */
export async function readDigestList(path: string, runtime: Runtime): Promise<DigestFile[]> {
  const status = await stat(resolve(runtime.cwd, path))
  if (status.isDirectory()) return findDigestFiles(path, runtime)
  const byName = digestOfFileName(basename(path))
  if (byName) return [{ digest: byName, path }]
  if (status.size === 0 || status.size > limits.layoutIndex.max) throw notAnImage(path, status.size)
  const bytes = await collect(
    extentOf(resolve(runtime.cwd, path), status.size, runtime.signal).read(),
    limits.layoutIndex,
    path,
  )
  const text = textOrNothing(bytes)
  const json = tryParseJson(text)
  if (isRecord(json)) return fromMetadata(json, path)
  const digests = (text.match(/\S+/g) ?? []).map((word) => word.slice(word.lastIndexOf('@') + 1))
  if (digests.length === 0 || !digests.every(isDigest)) throw notAnImage(path, status.size)
  return digests.map((digest) => ({ digest, path }))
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
    digestKey in json ? [[path, json]] : Object.entries(json).map(([target, build]) => [`${path} (${target})`, build])
  const found = builds.flatMap(([label, build]) => {
    const digest = isRecord(build) ? build[digestKey] : undefined
    return isDigest(digest) ? [{ digest, path: label }] : []
  })
  if (found.length > 0) return found
  throw new StitchError('invalid', `${path} is JSON, and names no image under ${digestKey}.`, {
    remedy: 'buildx writes that to its --metadata-file when it pushes. For a layout, name its folder.',
  })
}

export function notAnImage(path: string, size?: number): StitchError {
  const problem = size === 0 ? 'it is empty' : 'it is neither an OCI layout nor a tar archive'
  return new StitchError('invalid', `${path} is not an image: ${problem}.`, {
    remedy: 'Check the path, and that the step which wrote it ran to its end.',
  })
}
