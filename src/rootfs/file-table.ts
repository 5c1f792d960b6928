import { posix } from 'node:path'
import { enforce, limits } from '../base/limits.ts'
import { type LayerFile, mostLinks, parentOf, pathIn, pathParts } from './layer-files.ts'

const directory: LayerFile = { kind: 'directory' }
/** Has a part that is empty, `.` or `..`. */
const isUntidy = /(^|\/)\.{0,2}(\/|$)/
/** PATH_MAX: nothing longer can be unpacked. */
const longestPath = 4096

/** The paths of a layer, as unpacking it entry by entry leaves them. */
export class FileTable {
  readonly files = new Map<string, LayerFile>()
  readonly #description: string
  /** Archives list a folder's files together. */
  #last = { written: '', real: '' }

  constructor(description: string) {
    this.#description = description
  }

  /** A later entry replaces an earlier one. */
  add(name: string, file: LayerFile): void {
    const path = this.#place(name)
    if (!path) return
    const linked = file.kind === 'hardlink' ? this.files.get(this.#place(file.target) ?? '') : undefined
    this.#set(path, linked ?? file)
  }

  #place(name: string): string | undefined {
    if (name.length > longestPath) return undefined
    const written = isUntidy.test(name) ? posix.normalize(`/${name}`).replace(/^\/|\/$/g, '') : name
    const folder = parentOf(written)
    if (folder !== this.#last.written) this.#last = { written: folder, real: this.#makeFolder(folder) }
    return folder === this.#last.real ? written : pathIn(this.#last.real, posix.basename(written))
  }

  /** Links that this layer has made are followed, and folders that it does not list are implied. */
  #makeFolder(written: string): string {
    const ahead = pathParts(written)
    let folder = ''
    let links = 0
    for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
      const here = name === '..' ? parentOf(folder) : pathIn(folder, name)
      const file = this.files.get(here)
      if (file?.kind === 'symlink' && ++links <= mostLinks && file.target.length <= longestPath) {
        if (file.target.startsWith('/')) folder = ''
        ahead.unshift(...pathParts(file.target))
      } else if (here.length <= longestPath) {
        if (here && file?.kind !== 'directory') this.#set(here, directory)
        folder = here
      }
    }
    return folder
  }

  #set(path: string, file: LayerFile): void {
    this.files.set(path, file)
    enforce(limits.entries, this.files.size, this.#description)
  }
}
