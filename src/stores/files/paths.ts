import { stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { compareText } from '../../base/collections.ts'
import { StitchError } from '../../base/errors.ts'
import { enforce, limits } from '../../base/limits.ts'

/** The paths that a pattern stands for, spelled as it is. Only `*` and `**` are special. No match is `not-found`. */
export async function expandPath(pattern: string, cwd: string): Promise<string[]> {
  if (!pattern.includes('*')) return [pattern]
  const { escapePath, glob } = await import('tinyglobby')
  const spelled = process.platform === 'win32' ? pattern.replaceAll('\\', '/') : pattern
  const base = spelled.slice(0, spelled.lastIndexOf('/', spelled.indexOf('*')) + 1)
  const rest = spelled.slice(base.length).replace(/[^*/]+/g, (literal) => escapePath(literal))
  const found = await glob(rest, { cwd: resolve(cwd, base), onlyFiles: false, expandDirectories: false })
  const paths = found.map((path) => base + path.replace(/\/$/, '')).sort(compareText)
  if (paths.length > 0) return paths
  throw new StitchError('not-found', `No file matches ${pattern}.`, {
    remedy: `Check the pattern, which starts from ${cwd}, and that an earlier step wrote or downloaded the files.`,
  })
}

/** `**` also matches what is inside a layout, whose blobs look like digest files, and the folders on the way to a match. */
export async function expandSourcePath(pattern: string, cwd: string): Promise<string[]> {
  // `DIR/**` covers DIR itself, which is where download-artifact unpacks an only match.
  const [, folder] = /^([^*]+)[\\/]\*\*$/.exec(pattern) ?? []
  if (folder && (await isLayout(resolve(cwd, folder)))) return [folder]
  const paths = await expandPath(pattern, cwd)
  if (!pattern.includes('**')) return paths
  const kept: string[] = []
  const layouts = new Set<string>()
  for (const path of paths) {
    const absolute = resolve(cwd, path)
    if (isBelowAny(layouts, absolute)) continue
    if (await isLayout(absolute)) layouts.add(absolute)
    if (layouts.has(absolute) || !(await stat(absolute)).isDirectory()) kept.push(path)
    enforce(limits.sources, kept.length, pattern)
  }
  return kept.length > 0 ? kept : paths
}

function isBelowAny(folders: ReadonlySet<string>, path: string): boolean {
  const parent = dirname(path)
  return parent !== path && (folders.has(parent) || isBelowAny(folders, parent))
}

async function isLayout(folder: string): Promise<boolean> {
  return (await stat(resolve(folder, 'index.json')).catch(() => undefined)) !== undefined
}
