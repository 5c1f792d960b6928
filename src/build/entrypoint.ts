import { posix } from 'node:path'
import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import { standardPath, variableOf } from '../oci/environment.ts'
import type { Platform } from '../oci/platform.ts'
import { imagePath } from './added-files.ts'
import type { Settings } from './app.ts'
import type { BaseImage } from './base.ts'
import { type AddedFile, findFile, type LayerTree } from './layer-tree.ts'

/**
 * If the program that the image starts is among the new files: makes it executable, because artifacts lose that bit.
 * Tells whether it must come from the base instead.
 */
export function prepareEntrypoint(
  trees: readonly LayerTree[],
  settings: Settings,
  platform: Platform,
  base: BaseImage | undefined,
): { isFromBase: boolean } {
  const inherited = base?.config.config
  const program = settings.entrypoint?.[0] ?? inherited?.Entrypoint?.[0] ?? (settings.cmd ?? inherited?.Cmd)?.[0]
  if (program === undefined) return { isFromBase: false }
  const find = (name: string): AddedFile | undefined =>
    placesOf(name, settings, platform, base)
      .map((path) => findFile(trees, path))
      .find(Boolean)
  const found = find(program)
  if (found) {
    found.tree.makeExecutable(found.path)
    return { isFromBase: false }
  }
  const words = program.split(/\s+/)
  if (settings.entrypoint && words.length > 1 && (find(words[0] ?? '') || /\s[-/]/.test(program))) {
    throw usageError(
      `The entrypoint ${quote(program)} would be the name of one program, spaces and all.`,
      `Write each argument on a line of its own, or as JSON: ${JSON.stringify(words)}`,
    )
  }
  if (base) return { isFromBase: true }
  throw usageError(
    `The entrypoint ${quote(program)} is not among the added files, and scratch has no others.`,
    settings.entrypoint
      ? 'Set `entrypoint` to a destination in `files`.'
      : 'Write CMD as a JSON array that starts with a destination in `files`.',
  )
}

/** Where a runtime would look for the program. */
function placesOf(name: string, settings: Settings, platform: Platform, base: BaseImage | undefined): string[] {
  const isWindows = platform.os === 'windows'
  const workingDir = settings.workingDir ?? base?.config.config?.WorkingDir ?? '/'
  const searchPath = settings.env?.PATH ?? variableOf(base?.config, 'PATH') ?? standardPath
  const searched = isWindows ? [workingDir, ...searchPath.split(';')] : searchPath.split(':')
  const program = imagePath(name, platform)
  const places = (program.includes('/') ? [workingDir] : searched)
    .map((folder) => posix.resolve('/', imagePath(folder, platform), program))
    .flatMap((path) => (isWindows ? [path, `${path}.exe`] : [path]))
  return base && !isWindows ? [...places, ...places.flatMap(mergedTwinOf)] : places
}

/** Most bases have /bin and /sbin as links into /usr, so a program there has two paths. */
function mergedTwinOf(path: string): string[] {
  const [, usr, rest] = /^(\/usr)?(\/s?bin\/.+)$/.exec(path) ?? []
  if (!rest) return []
  return [usr ? rest : `/usr${rest}`]
}
