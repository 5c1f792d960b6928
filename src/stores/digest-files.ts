import { readdir, stat } from 'node:fs/promises'
import { basename, join, resolve } from 'node:path'
import { compareText } from '../base/collections.ts'
import { StitchError, systemCode } from '../base/errors.ts'
import type { Runtime } from '../base/runtime.ts'
import { itemize } from '../base/text.ts'
import { type Digest, digestFromHex } from '../oci/digest.ts'
import { type DigestFile, readDigestsIn } from './digest-content.ts'
import { looksLikeTarball } from './location.ts'

/** Docker's recipe names the file by the hex alone; some keep the algorithm in front. */
export function digestOfFileName(name: string): Digest | undefined {
  return digestFromHex(name.replace(/^sha(256|512)[:_-]/, ''))
}

/** The files at any depth that are named by a digest or, where none is, that hold digests. Having none is `not-found`. */
export async function findDigestFiles(folder: string, runtime: Runtime): Promise<DigestFile[]> {
  const { cwd, log } = runtime
  const remedy =
    'Check the `path` and `pattern` of download-artifact, and that the builds uploaded files that are named by their digests, or hold them.'
  const names = await readdir(resolve(cwd, folder), { recursive: true }).catch((cause: unknown) => {
    const problem = { ENOENT: 'does not exist', ENOTDIR: 'is a file' }[systemCode(cause) ?? '']
    throw problem ? new StitchError('not-found', `The folder of digests ${folder} ${problem}.`, { remedy }) : cause
  })
  const files: FoundFile[] = []
  for (const name of names.sort(compareText)) {
    const status = await stat(resolve(cwd, folder, name))
    if (status.isFile()) files.push({ name, path: join(folder, name), size: status.size })
  }
  const named = files.map(({ path }): DigestFile[] => {
    const digest = digestOfFileName(basename(path))
    return digest ? [{ digest, path }] : []
  })
  const isByName = named.flat().length > 0
  const found = isByName ? named : await digestsInEach(files, runtime)
  const others = files.filter((_file, at) => found[at]?.length === 0).map(({ name }) => name)
  if (others.length === files.length) {
    const message = `No file in ${folder} is named by a digest, or holds one.${others.length ? ' It has:' : ''}${itemize(others)}`
    throw new StitchError('not-found', message, {
      remedy: others.some(looksLikeTarball) ? 'For the tarballs in a folder, write ./FOLDER/**/*.tar.' : remedy,
    })
  }
  const lack = isByName ? 'are not named by a digest' : 'hold no digest'
  if (others.length > 0) log.warning(`These files in ${folder} ${lack}, and are ignored:${itemize(others)}`)
  return found.flat()
}

interface FoundFile {
  readonly name: string
  readonly path: string
  readonly size: number
}

async function digestsInEach(files: readonly FoundFile[], runtime: Runtime): Promise<DigestFile[][]> {
  const found: DigestFile[][] = []
  for (const { path, size } of files) found.push((await readDigestsIn(path, size, runtime)) ?? [])
  // `echo "$digest" > arm64.txt` leaves a line end where its build gave none, and that platform must not go unnoticed.
  const empty = files.find(({ path, size }) => size <= '\r\n'.length && !basename(path).startsWith('.'))
  if (!empty || found.flat().length === 0) return found
  throw new StitchError('invalid', `${empty.path} is empty, where the files beside it hold digests.`, {
    remedy: 'Check that its build pushed, and that the step which wrote it had the digest.',
  })
}
