import { StitchError } from '../base/errors.ts'
import type { Platform } from '../oci/platform.ts'
import type { LayerEntry } from './layer.ts'
import { collision, type Item, type LayerTree } from './layer-tree.ts'

/** A security descriptor whose owner and group are BUILTIN\Users. Without one, ContainerUser may not run the file. */
const ownedByUsers = {
  'MSWINDOWS.rawsd': 'AQAAgBQAAAAkAAAAAAAAAAAAAAABAgAAAAAABSAAAAAhAgAAAQIAAAAAAAUgAAAAIQIAAA==',
}

const newFolder: Item = { kind: 'folder', origin: 'a new folder' }

/**
 * What goes into a layer's tar, in order. On a Linux base the folders above a destination get no entry, since that
 * would replace the mode and owner that the base gave them.
 */
export function layerEntries(tree: LayerTree, { os }: Platform, isOnScratch: boolean): LayerEntry[] {
  if (os === 'windows') return windowsEntries(withAllFolders(tree))
  return (isOnScratch ? withAllFolders(tree) : tree).entries().map(([path, item]) => ({ name: path.slice(1), item }))
}

function withAllFolders(tree: LayerTree): LayerTree {
  const whole = tree.copy()
  for (const path of tree.folders()) whole.add(path, newFolder)
  return whole
}

/** A Windows layer keeps the drive under Files, beside the registry's Hives. */
function windowsEntries(tree: LayerTree): LayerEntry[] {
  const byLowerCase = new Map<string, Item>()
  const entries = tree.entries().map(([path, item]): LayerEntry => {
    const conflicting = byLowerCase.get(path.toLowerCase())
    if (conflicting) throw collision(path, conflicting.origin, item.origin)
    byLowerCase.set(path.toLowerCase(), item)
    if (item.kind === 'link' || /[<>:"\\|?*]/.test(path)) {
      const problem = item.kind === 'link' ? 'is a symbolic link' : 'has a name that Windows does not allow'
      throw new StitchError('invalid', `${item.origin} ${problem}, and cannot go into a Windows image.`, {
        remedy: 'Put a plain file in its place, or leave it out.',
      })
    }
    return { name: `Files${path}`, item, pax: item.kind === 'file' ? ownedByUsers : undefined }
  })
  return [{ name: 'Files', item: newFolder }, ...entries, { name: 'Hives', item: newFolder }]
}
