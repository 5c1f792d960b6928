import { posix } from 'node:path'
import { type LayerFile, mostLinks, parentOf, pathIn, pathParts, type RegularFile } from './layer-files.ts'

/** A layer is read when a look-up first gets down to it. */
export interface LazyLayer {
  readonly label: string
  files(): Promise<ReadonlyMap<string, LayerFile>>
}

export interface FoundFile {
  /** With no links in it. */
  readonly path: string
  readonly file: RegularFile
  /** The label of its layer. */
  readonly layer: string
}

interface Placed {
  readonly file: LayerFile
  readonly layer: string
}

/** Layers as an overlay file system shows them: https://github.com/opencontainers/image-spec/blob/main/layer.md */
export class FileSystem {
  readonly #layers: readonly LazyLayer[]

  constructor(topFirst: readonly LazyLayer[]) {
    this.#layers = topFirst
  }

  /** The regular file that opening an absolute path would give. */
  async find(path: string): Promise<FoundFile | undefined> {
    const ahead = pathParts(path)
    let folder = ''
    let links = 0
    for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
      if (name === '..') {
        folder = parentOf(folder)
        continue
      }
      const here = pathIn(folder, name)
      const placed = await this.#topmost(here)
      if (!placed) return undefined
      const { file, layer } = placed
      if (file.kind === 'file') return ahead.length === 0 ? { path: `/${here}`, file, layer } : undefined
      if (file.kind === 'symlink') {
        if (++links > mostLinks) return undefined
        if (file.target.startsWith('/')) folder = ''
        ahead.unshift(...pathParts(file.target))
      } else folder = here
    }
    return undefined
  }

  async #topmost(path: string): Promise<Placed | undefined> {
    for (const [depth, layer] of this.#layers.entries()) {
      const files = await layer.files()
      const file = files.get(path)
      if (file?.kind === 'hardlink') return this.#linked(file.target, depth)
      if (file) return { file, layer: layer.label }
      if (hides(files, path)) return undefined
    }
    return undefined
  }

  /** A hard link keeps the file as it was when the link was made, whatever later layers do to the other name. */
  #linked(target: string, depth: number): Promise<Placed | undefined> {
    return new FileSystem(this.#layers.slice(depth + 1)).find(posix.join('/', target))
  }
}

/** Whether a layer that lacks a path also keeps those below it from showing it. */
function hides(files: ReadonlyMap<string, LayerFile>, path: string): boolean {
  let folder = ''
  for (const name of path.split('/')) {
    if (files.has(pathIn(folder, '.wh..wh..opq')) || files.has(pathIn(folder, `.wh.${name}`))) return true
    folder = pathIn(folder, name)
    const file = files.get(folder)
    if (file?.kind !== 'directory') return file !== undefined
  }
  return false
}
