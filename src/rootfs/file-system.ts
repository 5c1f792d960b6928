import { posix } from 'node:path'
import { compareText } from '../base/collections.ts'
import { remember } from '../base/tasks.ts'
import { describeAccess, type Permissions, permits, root, type User } from './accounts.ts'
import { baseNameOf, type LayerFile, mostLinks, parentOf, pathIn, pathParts, type RegularFile } from './layer-files.ts'

/** `files` is absent for a layer that cannot be looked into, and `obstacle` then completes "the layer …". */
export interface ScannedLayer {
  readonly label: string
  readonly files?: ReadonlyMap<string, LayerFile> | undefined
  readonly obstacle?: string
}

/** Ends a look-up whose answer depends on a layer that cannot be looked into. */
export class UnreadableLayer extends Error {}

export interface FoundFile {
  readonly kind: 'file'
  /** With no links in it. */
  readonly path: string
  readonly file: RegularFile
  /** The label of its layer. */
  readonly layer: string
  /** The folders that are passed on the way, where their modes are known. */
  readonly folders: readonly { readonly path: string; readonly access: Permissions }[]
}

/** `path` is where the look-up ended, with the links before that followed. */
export type LookUp = FoundFile | { readonly kind: 'directory' | 'absent' | 'broken-link'; readonly path: string }

interface Placed {
  readonly file: LayerFile
  readonly layer: string
}

/** Layers as an overlay file system shows them: https://github.com/opencontainers/image-spec/blob/main/layer.md */
export class FileSystem {
  readonly #layers: readonly ScannedLayer[]
  readonly #listings = new Map<string, string[]>()

  constructor(topFirst: readonly ScannedLayer[]) {
    this.#layers = topFirst
  }

  /** The regular file that opening an absolute path would give. */
  find(path: string): FoundFile | undefined {
    const found = this.lookUp(path)
    return found.kind === 'file' ? found : undefined
  }

  lookUp(path: string): LookUp {
    const ahead = pathParts(path)
    const folders: { path: string; access: Permissions }[] = []
    let [folder, links] = ['', 0]
    let failure: 'absent' | 'broken-link' = 'absent'
    for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
      if (name === '..') {
        folder = parentOf(folder)
        continue
      }
      const here = pathIn(folder, name)
      const { file, layer = '' } = this.#topmost(here) ?? {}
      if (file?.kind === 'file' && ahead.length === 0) return { kind: 'file', path: `/${here}`, file, layer, folders }
      if (file?.kind === 'directory') {
        if (file.access) folders.push({ path: `/${here}`, access: file.access })
        folder = here
      } else if (file?.kind === 'symlink' && ++links <= mostLinks) {
        if (ahead.length === 0) failure = 'broken-link'
        if (file.target.startsWith('/')) folder = ''
        ahead.unshift(...pathParts(file.target))
      } else return { kind: failure, path: `/${[here, ...ahead].join('/')}` }
    }
    return { kind: 'directory', path: `/${folder}` }
  }

  /** What a symbolic link holds, as readlink(2) gives it. */
  linkTarget(path: string): string | undefined {
    const folder = this.lookUp(parentOf(path))
    const file = folder.kind === 'directory' && this.#topmost(pathIn(folder.path.slice(1), baseNameOf(path)))?.file
    return file && file.kind === 'symlink' ? file.target : undefined
  }

  /** The names in a folder, in order. None if there is no such folder. */
  list(path: string): string[] {
    const folder = this.lookUp(path)
    if (folder.kind !== 'directory') return []
    return remember(this.#listings, folder.path, () => {
      const start = pathIn(folder.path.slice(1), '')
      const names = new Set<string>()
      for (const { files } of this.#layers)
        for (const each of files?.keys() ?? [])
          if (each.startsWith(start) && !each.includes('/', start.length)) names.add(each.slice(start.length))
      return [...names].filter((name) => !name.startsWith('.wh.') && this.#topmost(start + name)).sort(compareText)
    })
  }

  /** The paths of all files and links that are wanted and not hidden. Layers that cannot be looked into are passed over. */
  search(isWanted: (path: string, file: LayerFile) => boolean): string[] {
    const readable = this.readable()
    const paths = new Set<string>()
    for (const { files = [] } of this.#layers)
      for (const [path, file] of files)
        if (file.kind !== 'directory' && isWanted(path, file) && readable.#topmost(path, false)?.file === file)
          paths.add(`/${path}`)
    return [...paths].sort(compareText)
  }

  /** Without the layers that cannot be looked into. */
  readable(): FileSystem {
    return new FileSystem(this.#layers.filter(({ files }) => files))
  }

  /** For a conclusion that something is nowhere. */
  requireAllLayers(): void {
    for (const layer of this.#layers) filesOf(layer)
  }

  #topmost(path: string, followsHardLinks = true): Placed | undefined {
    for (const [depth, layer] of this.#layers.entries()) {
      const files = filesOf(layer)
      const file = files.get(path)
      // A hard link keeps the file as it was when the link was made, whatever later layers do to the other name.
      if (file?.kind === 'hardlink' && followsHardLinks)
        return new FileSystem(this.#layers.slice(depth + 1)).find(posix.join('/', file.target))
      if (file) return { file, layer: layer.label }
      if (hides(files, path)) return undefined
    }
    return undefined
  }
}

function filesOf({ label, files, obstacle }: ScannedLayer): ReadonlyMap<string, LayerFile> {
  if (!files) throw new UnreadableLayer(`${label} ${obstacle}`)
  return files
}

/** Why a user may not use a file in this way, if so. Completes "the file …". */
export function denialOf({ file, folders }: FoundFile, user: User, action: 'read' | 'execute'): string | undefined {
  const closed = folders.find(({ access }) => !permits(access, user, 'search'))
  if (closed)
    return `is in ${closed.path}, which the user ${user.name} may not enter (${describeAccess(closed.access)})`
  if (permits(file.access, user, action)) return undefined
  const forWhom = permits(file.access, root, action) ? ` for the user ${user.name}` : ''
  return `is not ${action === 'read' ? 'readable' : 'executable'}${forWhom} (${describeAccess(file.access)})`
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
