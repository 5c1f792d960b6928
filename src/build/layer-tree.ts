import { posix } from 'node:path'
import { compareText } from '../base/collections.ts'
import { StitchError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { quote } from '../base/text.ts'
import { mostLinks } from '../rootfs/layer-files.ts'

export interface Ownership {
  readonly mode: number
  readonly uid: number
  readonly gid: number
}

export interface FileItem {
  readonly kind: 'file'
  /** Its path on this machine. */
  readonly origin: string
  readonly size: number
  readonly isExecutable: boolean
}

export type Item =
  | FileItem
  | { readonly kind: 'link'; readonly origin: string; readonly target: string }
  | { readonly kind: 'folder'; readonly origin: string; readonly ownership?: Ownership }

/** Every folder above an absolute path, from the top, without the root. */
export function parentsOf(path: string): string[] {
  const parts = path.split('/').slice(1, -1)
  return parts.map((_, at) => `/${parts.slice(0, at + 1).join('/')}`)
}

/** What `path` becomes when `link`, which is a leading part of it, is replaced by its target. */
export function throughLink(path: string, link: string, target: string): string {
  return posix.resolve(posix.dirname(link), target, `.${path.slice(link.length)}`)
}

/** The content of one layer, by absolute path in the image. A folder that was not added stays as the base has it. */
export class LayerTree {
  readonly #items = new Map<string, Item>()
  /** For each folder that something lies in, where one such thing came from. */
  readonly #parents = new Map<string, string>()

  get size(): number {
    return this.#items.size
  }

  get(path: string): Item | undefined {
    return this.#items.get(path)
  }

  add(path: string, item: Item): void {
    if (path === '/') return
    if (path.includes('/.wh.')) {
      throw new StitchError('invalid', `${quote(path)} cannot be added: in a layer, ".wh." marks a deleted file.`, {
        remedy: `Rename ${item.origin}, or leave it out.`,
      })
    }
    const known = this.#items.get(path)
    if (known?.origin === item.origin || (known?.kind === 'folder' && item.kind === 'folder')) return
    const conflicting = known?.origin ?? (item.kind === 'folder' ? undefined : this.#parents.get(path))
    if (conflicting) throw collision(path, conflicting, item.origin)
    for (const parent of parentsOf(path)) {
      const above = this.#items.get(parent)
      if (above && above.kind !== 'folder') throw collision(parent, above.origin, item.origin)
      this.#parents.set(parent, item.origin)
    }
    enforce(limits.entries, this.#items.size + 1, 'The new layer')
    this.#items.set(path, item)
  }

  copy(): LayerTree {
    const copy = new LayerTree()
    for (const [path, item] of this.#items) copy.add(path, item)
    return copy
  }

  makeExecutable(path: string): void {
    const item = this.#items.get(path)
    if (item?.kind === 'file') this.#items.set(path, { ...item, isExecutable: true })
  }

  /** The folders that were added, and the parents of every entry. */
  folders(): string[] {
    const added = this.entries().flatMap(([path, { kind }]) => (kind === 'folder' ? [path] : []))
    return [...new Set([...this.#parents.keys(), ...added])]
  }

  /** Sorted, which puts a folder before its content. */
  entries(): [path: string, item: Item][] {
    return [...this.#items].sort(([a], [b]) => compareText(a, b))
  }
}

export function collision(path: string, first: string, second: string): StitchError {
  return new StitchError('invalid', `${quote(path)} in the image is claimed by both ${first} and ${second}.`, {
    remedy: 'Give each a destination of its own. To put a file into a folder, end its destination with "/".',
  })
}

export interface AddedFile {
  readonly tree: LayerTree
  readonly path: string
  readonly file: FileItem
}

/** The file that a path leads to when the trees lie on top of each other, the last one uppermost. */
export function findFile(trees: readonly LayerTree[], wanted: string, links = 0): AddedFile | undefined {
  for (const path of [...parentsOf(wanted), wanted]) {
    const tree = trees.findLast((each) => each.get(path))
    const item = tree?.get(path)
    if (item?.kind === 'link' && links < mostLinks)
      return findFile(trees, throughLink(wanted, path, item.target), links + 1)
    if (tree && item?.kind === 'file' && path === wanted) return { tree, path, file: item }
  }
  return undefined
}
