import { open } from 'node:fs/promises'
import { posix } from 'node:path'
import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import type { Defect } from '../graph/source.ts'
import { standardPath, variableOf } from '../oci/environment.ts'
import { formatPlatform, type Platform } from '../oci/platform.ts'
import { describeBinary, fitOf } from '../rootfs/fit.ts'
import { headerSize, readBinary } from '../rootfs/header.ts'
import { imagePath } from './added-files.ts'
import type { Settings } from './app.ts'
import type { BaseImage } from './base.ts'
import { type AddedFile, type FileItem, findFile, type LayerTree } from './layer-tree.ts'

export async function headOf({ origin }: FileItem): Promise<Buffer> {
  const file = await open(origin)
  const { buffer, bytesRead } = await file.read(Buffer.alloc(headerSize), 0, headerSize, 0).finally(() => file.close())
  return buffer.subarray(0, bytesRead)
}

/**
 * If the program that the image starts is among the new files: makes it executable, since artifacts lose that bit,
 * and tells why it would not run. `undefined` if it must come from the base.
 */
export async function prepareEntrypoint(
  trees: readonly LayerTree[],
  settings: Settings,
  platform: Platform,
  base: BaseImage | undefined,
): Promise<Defect[] | undefined> {
  const inherited = base?.config.config
  const program = settings.entrypoint?.[0] ?? inherited?.Entrypoint?.[0] ?? (settings.cmd ?? inherited?.Cmd)?.[0]
  if (program === undefined) return []
  const find = (name: string): AddedFile | undefined =>
    placesOf(name, settings, platform, base)
      .map((path) => findFile(trees, path))
      .find(Boolean)
  const found = find(program)
  if (found) {
    found.tree.makeExecutable(found.path)
    return defectsOf(found, platform, (path) => base !== undefined || findFile(trees, path) !== undefined)
  }
  const words = program.split(/\s+/)
  if (settings.entrypoint && words.length > 1 && (find(words[0] ?? '') || /\s[-/]/.test(program))) {
    throw usageError(
      `The entrypoint ${quote(program)} would be the name of one program, spaces and all.`,
      `Write each argument on a line of its own, or as JSON: ${JSON.stringify(words)}`,
    )
  }
  if (base) return undefined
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

async function defectsOf(
  { path, file }: AddedFile,
  platform: Platform,
  mayExist: (path: string) => boolean,
): Promise<Defect[]> {
  const head = await headOf(file)
  const binary = readBinary(head)
  const description = `The entrypoint ${path} of ${formatPlatform(platform)}`
  const paths = [path]
  const fit = binary && fitOf(binary, platform)
  if (binary && (fit === 'foreign' || (fit === 'compatible' && !binary.interpreter))) {
    const message = `${description} is ${describeBinary(binary)}${fit === 'compatible' ? ', which not every such host can run' : ''}.`
    const remedy = 'Build it for this platform, and check the placeholders in `files`, such as {arch}.'
    return [{ message, remedy, paths, atMost: fit === 'compatible' ? 'warning' : 'error' }]
  }
  if (file.size === 0)
    return [{ message: `${description} is an empty file.`, remedy: 'Check the step that builds it.', paths }]
  const interpreter = binary ? binary.interpreter : /^#![ \t]*([^ \t\n]+)/.exec(head.toString())?.[1]
  if (interpreter?.endsWith('\r')) {
    const message = `${description} is a script with Windows line ends, so its interpreter is not found.`
    return [{ message, remedy: 'Save it with LF line ends.', paths }]
  }
  if (!interpreter || mayExist(interpreter)) return []
  const remedy = `Set \`base\` to an image that has it${binary ? ', or link the program statically' : ''}.`
  return [{ message: `${description} needs ${quote(interpreter)}, which scratch does not have.`, remedy, paths }]
}
