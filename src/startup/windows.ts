import { win32 } from 'node:path'
import { quote } from '../base/text.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Platform } from '../oci/platform.ts'
import { FileSystem, type ScannedLayer } from '../rootfs/file-system.ts'
import type { LayerFile } from '../rootfs/layer-files.ts'
import { fitFlaw } from './cpu-fit.ts'
import { type Flaw, type Trace, undecided } from './facts.ts'
import { commandOf } from './traced-image.ts'

const defaultPath = 'C:\\Windows\\System32;C:\\Windows'

/** Finds the program as Windows would: in the working directory, then on the PATH, in any case, with `.exe` implied. */
export function traceWindowsStartUp(
  platform: Platform,
  config: ImageConfig,
  layers: readonly ScannedLayer[],
  required: readonly string[],
  trace: Trace,
): void {
  const folder = win32.join('C:\\', withoutDrive(config.config?.WorkingDir ?? ''))
  const path = config.config?.Env?.findLast((line) => /^path=/i.test(line))?.slice('PATH='.length) ?? defaultPath
  const files = new FileSystem(layers.map(inLowerCase))
  const add = (flaw: Flaw, isRequired = false): unknown => trace.faults.push({ ...flaw, standing: 'main', isRequired })
  const follow = (role: string, name: string, isRequired: boolean): unknown => {
    const folders = /[\\/]/.test(name) ? [folder] : [folder, ...path.split(';').filter(Boolean)]
    for (const directory of folders) {
      const candidate = win32.resolve(folder, directory, win32.extname(name) ? name : `${name}.exe`)
      const found = files.find(layerPath(candidate))
      if (!found) continue
      if (!found.file.binary) return add(undecided(`the ${role} ${quote(name)} is no binary`))
      const misfit = fitFlaw(`the ${role} ${candidate}`, found, found.file.binary, platform)
      if (misfit) add(misfit, isRequired)
      return trace.chain.push({ role, path: candidate })
    }
    // Windows keeps its PATH in the registry, and its own programs in layers that no registry holds.
    return add(undecided(`the ${role} ${quote(name)} is not in the layers that the image stores`))
  }
  const { role, words } = commandOf(config)
  const name = programIn(words[0] ?? '', config)
  if (name) follow(role, name, false)
  else add(undecided('it has no entrypoint or command'))
  for (const each of required) follow('required program', each, true)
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

function inLowerCase(layer: ScannedLayer): ScannedLayer {
  const lowered = (file: LayerFile): LayerFile => {
    if (!('target' in file)) return file
    const isOnDrive = /^([a-z]:)?\\/i.test(file.target)
    return { ...file, target: isOnDrive ? layerPath(file.target) : file.target.replaceAll('\\', '/').toLowerCase() }
  }
  const files = layer.files && new Map([...layer.files].map(([path, file]) => [path.toLowerCase(), lowered(file)]))
  return { ...layer, files }
}
