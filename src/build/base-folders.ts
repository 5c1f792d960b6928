import { posix } from 'node:path'
import { decompress } from '../base/compression.ts'
import { usageError } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { tarEntries } from '../base/tar.ts'
import { isForeignLayerType } from '../oci/media-types.ts'
import { mostLinks } from '../rootfs/layer-files.ts'
import type { BaseImage } from './base.ts'
import { type Item, LayerTree, parentsOf, throughLink } from './layer-tree.ts'

/**
 * Folders that many bases have as a link, or with a mode or owner of their own. An overlay file system would put a
 * plain folder in their place, and /bin/sh would be gone.
 */
const unusual =
  /^\/(s?bin|lib(32|64|x32)?|usr\/(sbin|lib64|local\/sbin)|var\/(run|lock|tmp|mail)|run\/lock|tmp|root|home\/[^/]+)$/
const standard = /^((\/usr(\/local)?)?\/(s?bin|lib|share)|\/(usr(\/local)?|etc|home|opt|root|srv|tmp|var))$/

/** Moves files to where the base's links lead, and keeps its folders as they are. Reads the base only if it must. */
export async function fitToBase(tree: LayerTree, base: BaseImage, log: Log): Promise<LayerTree> {
  for (const [path, { kind, origin }] of tree.entries()) {
    if (kind !== 'file' || !standard.test(path)) continue
    throw usageError(`${origin} would replace the folder ${path}.`, `To put it into that folder, write ${path}/.`)
  }
  const doubtful = tree.folders().find((path) => unusual.test(path))
  if (!doubtful) return tree
  log.info(`Reading the layers of ${base.source.label}, to see whether ${doubtful} is a folder or a link in it.`)
  const known = await foldersAndLinksOf(base)
  const moved = tree.entries().map(([path, item]): [string, Item] => {
    const isFolder = item.kind === 'folder'
    const folder = realFolder(known, isFolder ? path : posix.dirname(path))
    return [isFolder ? folder : posix.join(folder, posix.basename(path)), item]
  })
  const fitted = new LayerTree()
  for (const folder of new Set(moved.flatMap(([path]) => [...parentsOf(path), path]))) {
    const existing = known.get(folder)
    if (existing?.kind === 'folder') fitted.add(folder, existing)
  }
  for (const [path, item] of moved) fitted.add(path, item)
  return fitted
}

function realFolder(known: ReadonlyMap<string, Item>, wanted: string, links = 0): string {
  for (const path of [...parentsOf(wanted), wanted]) {
    const item = known.get(path)
    if (item?.kind === 'link' && links < mostLinks)
      return realFolder(known, throughLink(wanted, path, item.target), links + 1)
  }
  return wanted
}

async function foldersAndLinksOf({ source: { store, label }, manifest }: BaseImage): Promise<Map<string, Item>> {
  const known = new Map<string, Item>()
  const origin = `the base ${label}`
  for (const layer of manifest.layers.filter(({ mediaType }) => !isForeignLayerType(mediaType))) {
    const description = `The layer ${store.name}@${layer.digest}`
    const added = new Map<string, Item>()
    for await (const entry of tarEntries(decompress(store.blob(layer), description), description)) {
      const { type, mode, uid, gid } = entry
      const path = posix.resolve('/', entry.name)
      if (type === 'directory') added.set(path, { kind: 'folder', origin, ownership: { mode, uid, gid } })
      else forget(known, path)
      if (type === 'symlink') added.set(path, { kind: 'link', origin, target: entry.linkTarget })
    }
    for (const [path, item] of added) known.set(path, item)
  }
  return known
}

/** Drops what a file hides in the layers below it: what had its path, or what it names as a whiteout. */
function forget(known: Map<string, Item>, file: string): void {
  const isOpaque = file.endsWith('/.wh..wh..opq')
  const hidden = isOpaque ? posix.dirname(file) : file.replace(/\/\.wh\.(?=[^/]*$)/, '/')
  if (hidden === file && !known.has(file)) return
  if (!isOpaque) known.delete(hidden)
  for (const path of known.keys()) if (path.startsWith(posix.join(hidden, '/'))) known.delete(path)
}
