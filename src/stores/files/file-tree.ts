import { realpath, stat } from 'node:fs/promises'
import { isAbsolute, join } from 'node:path'
import { collect } from '../../base/bytes.ts'
import { StitchError } from '../../base/errors.ts'
import { type Extent, extentOf, isWithin, unlessNoSuchFile } from '../../base/fs.ts'
import { tryParseJson } from '../../base/json.ts'
import { enforce, limits } from '../../base/limits.ts'
import { decodeText, quote } from '../../base/text.ts'

/** The files in a folder or archive. No path and no link leads out of it. */
export interface FileTree {
  /** Its path, as the user wrote it. */
  readonly label: string
  /** Its absolute path. */
  readonly path: string
  readonly isArchive: boolean
  find(path: string): Promise<Extent | undefined>
}

export function folderTree(folder: string, label: string, signal: AbortSignal): FileTree {
  async function find(path: string): Promise<Extent | undefined> {
    if (path.includes('\0') || isAbsolute(path) || !isWithin(folder, join(folder, path))) throw escapeError(label, path)
    const real = await realpath(join(folder, path)).catch(unlessNoSuchFile)
    if (!real) return undefined
    if (!isWithin(await realpath(folder), real)) throw escapeError(label, path)
    const status = await stat(real)
    // Another writer may replace index.json before it is opened, so a file is read to its end and not to this size.
    return status.isFile() ? { ...extentOf(real, Number.POSITIVE_INFINITY, signal), size: status.size } : undefined
  }
  return { label, path: folder, isArchive: false, find }
}

export function escapeError(label: string, path: string): StitchError {
  return new StitchError('invalid', `${quote(path)} in ${label} leads outside it.`, {
    remedy: 'Links count only within a layout or archive. If you trust it, copy it with its links followed (cp -RL).',
  })
}

/** `undefined` if there is no such file. */
export async function readJson(tree: FileTree, path: string): Promise<unknown> {
  const file = await tree.find(path)
  if (!file) return undefined
  const description = `${path} in ${tree.label}`
  enforce(limits.layoutIndex, file.size, description)
  const json = tryParseJson(decodeText(await collect(file.read(), limits.layoutIndex, description), description))
  if (json === undefined) throw malformed(tree, path, 'it is not JSON')
  return json
}

export function malformed(tree: FileTree, path: string, problem: string): StitchError {
  return new StitchError('invalid', `${path} in ${tree.label} is not valid: ${problem}.`, {
    remedy: 'Export the image again.',
  })
}
