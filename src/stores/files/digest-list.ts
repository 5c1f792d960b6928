import { stat } from 'node:fs/promises'
import { basename, resolve } from 'node:path'
import { StitchError } from '../../base/errors.ts'
import type { Runtime } from '../../base/runtime.ts'
import { type DigestFile, metadataDigestKey, readDigestsIn } from '../digest-content.ts'
import { digestOfFileName, findDigestFiles } from '../digest-files.ts'

/** The digests that a file or folder names: by file name, one a line, or as the metadata of buildx and bake. */
export async function readDigestList(path: string, runtime: Runtime): Promise<DigestFile[]> {
  const status = await stat(resolve(runtime.cwd, path))
  if (status.isDirectory()) return findDigestFiles(path, runtime)
  const byName = digestOfFileName(basename(path))
  if (byName) return [{ digest: byName, path }]
  const found = await readDigestsIn(path, status.size, runtime)
  if (!found) throw notAnImage(path, status.size)
  if (found.length > 0) return found
  throw new StitchError('invalid', `${path} is JSON, and names no image under ${metadataDigestKey}.`, {
    remedy: 'buildx writes that to its --metadata-file when it pushes. For a layout, name its folder.',
  })
}

export function notAnImage(path: string, size?: number): StitchError {
  const problem = size === 0 ? 'it is empty' : 'it is neither an OCI layout nor a tar archive'
  return new StitchError('invalid', `${path} is not an image: ${problem}.`, {
    remedy: 'Check the path, and that the step which wrote it ran to its end.',
  })
}
