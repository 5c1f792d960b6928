import { win32 } from 'node:path'
import { once } from '../../base/tasks.ts'
import { quote } from '../../base/text.ts'
import type { ImageConfig } from '../../oci/config.ts'
import { FileSystem, type LazyLayer } from './file-system.ts'
import type { LayerFile } from './layer-files.ts'
import { commandOf, type Trace } from './start-up.ts'

const defaultPath = 'C:\\Windows\\System32;C:\\Windows'

/** Finds the program as Windows would: in the working directory, then on the PATH, in any case, with `.exe` implied. */
export async function traceWindowsStartUp(
  config: ImageConfig,
  layers: readonly LazyLayer[],
  trace: Trace,
): Promise<void> {
  const { role, words } = commandOf(config)
  const name = programIn(words[0] ?? '', config)
  if (!name) return void trace.unknowns.push('it has no entrypoint or command')
  const folder = win32.join('C:\\', withoutDrive(config.config?.WorkingDir ?? ''))
  const path = config.config?.Env?.findLast((line) => /^path=/i.test(line))?.slice('PATH='.length) ?? defaultPath
  const folders = /[\\/]/.test(name) ? [folder] : [folder, ...path.split(';').filter(Boolean)]
  const files = new FileSystem(layers.map(inLowerCase))
  for (const directory of folders) {
    const candidate = win32.resolve(folder, directory, win32.extname(name) ? name : `${name}.exe`)
    const found = await files.find(layerPath(candidate))
    if (!found) continue
    const { binary } = found.file
    if (binary) trace.programs.push({ role, title: `the ${role} ${candidate}`, binary, found })
    else trace.unknowns.push(`the ${role} ${quote(name)} is no binary`)
    return
  }
  trace.unknowns.push(`the ${role} ${quote(name)} is not in the layers that the image stores`)
}

/** With `ArgsEscaped`, the first word is a whole command line. */
function programIn(first: string, { config }: ImageConfig): string {
  return config?.ArgsEscaped === true ? (/^"([^"]*)"|^\S+/.exec(first)?.findLast(Boolean) ?? '') : first
}

function withoutDrive(path: string): string {
  return path.replace(/^[a-z]:/i, '')
}

/** A layer keeps drive C: under `Files`. */
function layerPath(path: string): string {
  return `/files/${withoutDrive(path).replaceAll('\\', '/').toLowerCase()}`
}

function inLowerCase({ label, files }: LazyLayer): LazyLayer {
  const lowered = (file: LayerFile): LayerFile => {
    if (!('target' in file)) return file
    const isOnDrive = /^([a-z]:)?\\/i.test(file.target)
    return { ...file, target: isOnDrive ? layerPath(file.target) : file.target.replaceAll('\\', '/').toLowerCase() }
  }
  return {
    label,
    files: once(async () => new Map([...(await files())].map(([path, file]) => [path.toLowerCase(), lowered(file)]))),
  }
}
