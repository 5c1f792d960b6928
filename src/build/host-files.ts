import type { Stats } from 'node:fs'
import { lstat, readdir, readlink, realpath } from 'node:fs/promises'
import { join } from 'node:path'
import { compareText } from '../base/collections.ts'
import { StitchError, systemCode } from '../base/errors.ts'
import { unlessNoSuchFile, withSlashes } from '../base/fs.ts'
import type { Item } from './layer-tree.ts'

/** `undefined` for a path that leads nowhere, or in a circle. */
export function realPathOf(path: string): Promise<string | undefined> {
  return realpath(path).catch((error: unknown) => (systemCode(error) === 'ELOOP' ? undefined : unlessNoSuchFile(error)))
}

/** Of a file's mode only the executable bit counts, so that the umask of a checkout does not change the digest. */
export async function itemOf(origin: string, stats: Stats): Promise<Item> {
  if (stats.isDirectory()) return { kind: 'folder', origin }
  if (stats.isSymbolicLink()) return { kind: 'link', origin, target: withSlashes(await readlink(origin)) }
  if (stats.isFile()) return { kind: 'file', origin, size: stats.size, isExecutable: (stats.mode & 0o111) !== 0 }
  throw new StitchError('invalid', `${origin} is a socket, pipe or device, which cannot go into an image.`, {
    remedy: 'Remove it, or leave it out.',
  })
}

/** `search` leaves the thing itself out, and still looks inside it. */
export type Choice = 'take' | 'search' | 'skip'
export type Chooser = (name: string, origin: string) => Choice

/** All below a folder, by the way down to it. Links are not followed. */
export async function* walk(folder: string, choose: Chooser, prefix = ''): AsyncGenerator<[name: string, item: Item]> {
  const children = (await readdir(folder)).sort(compareText).map(async (child) => {
    const [name, origin] = [prefix + child, join(folder, child)]
    const choice = choose(name, origin)
    return choice === 'skip' ? [] : [{ name, origin, choice, stats: await lstat(origin) }]
  })
  for (const { name, origin, choice, stats } of (await Promise.all(children)).flat()) {
    if (choice === 'take') yield [name, await itemOf(origin, stats)]
    if (stats.isDirectory()) yield* walk(origin, choose, `${name}/`)
  }
}

/** The names under which checkouts and tools keep tokens and passwords. */
const secretName = /(^|\/)(\.git|\.npmrc|\.env[^/]*)$/i

export function mayHoldSecrets(path: string): boolean {
  return secretName.test(path)
}
