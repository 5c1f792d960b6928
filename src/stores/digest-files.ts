import { readdir, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { compareText } from '../base/collections.ts'
import { StitchError, systemCode } from '../base/errors.ts'
import type { Runtime } from '../base/runtime.ts'
import { itemize } from '../base/text.ts'
import { type Digest, digestFromHex } from '../oci/digest.ts'

export interface DigestFile {
  readonly digest: Digest
  readonly path: string
}

/** Docker's recipe names the file by the hex alone; some keep the algorithm in front. */
export function digestOfFileName(name: string): Digest | undefined {
  return digestFromHex(name.replace(/^sha(256|512)[:_-]/, ''))
}

/** The files at any depth that are named by a digest. Having none is `not-found`. */
export async function findDigestFiles(folder: string, { cwd, log }: Runtime): Promise<DigestFile[]> {
  const remedy =
    'Check the `path` and `pattern` of download-artifact, and that the builds uploaded files named by their digests.'
  const names = await readdir(resolve(cwd, folder), { recursive: true }).catch((cause: unknown) => {
    const problem = { ENOENT: 'does not exist', ENOTDIR: 'is a file' }[systemCode(cause) ?? '']
    throw problem ? new StitchError('not-found', `The folder of digests ${folder} ${problem}.`, { remedy }) : cause
  })
  const files: DigestFile[] = []
  const others: string[] = []
  for (const name of names.sort(compareText)) {
    if (!(await stat(resolve(cwd, folder, name))).isFile()) continue
    const digest = digestOfFileName(name.replace(/^.*[\\/]/, ''))
    if (digest) files.push({ digest, path: join(folder, name) })
    else others.push(name)
  }
  if (files.length === 0) {
    throw new StitchError(
      'not-found',
      `No file in ${folder} is named by a digest.${others.length ? ' It holds:' : ''}${itemize(others)}`,
      { remedy },
    )
  }
  if (others.length > 0)
    log.warning(`These files in ${folder} are not named by a digest, and are ignored:${itemize(others)}`)
  return files
}
