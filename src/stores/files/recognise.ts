import { stat } from 'node:fs/promises'
import { resolve } from 'node:path'
import { StitchError } from '../../base/errors.ts'
import { remember } from '../../base/tasks.ts'
import type { Stores, Workspace } from '../stores.ts'
import { archiveTree, looksLikeArchive } from './archive-tree.ts'
import { readCatalogue } from './catalogue.ts'
import { extentOf, firstChunk, unlessNoSuchFile } from './disk.ts'
import type { ImageFile } from './image-file.ts'
import { LayoutStore } from './layout-store.ts'
import { readSavedImages, SavedStore } from './saved-store.ts'
import { folderTree, type Tree } from './tree.ts'

const opened = new WeakMap<Stores, Map<string, Promise<ImageFile | undefined>>>()

/** The layout or archive at a path, opened once in a run. `undefined` for a file or folder of another kind. */
export function openImageFile(path: string, workspace: Workspace): Promise<ImageFile | undefined> {
  const ofRun = remember(opened, workspace.stores, () => new Map<string, Promise<ImageFile | undefined>>())
  return remember(ofRun, resolve(workspace.cwd, path), () => recognise(path, workspace))
}

/** After it has been replaced. */
export function forgetImageFile(path: string, workspace: Workspace): void {
  opened.get(workspace.stores)?.delete(resolve(workspace.cwd, path))
}

async function recognise(label: string, workspace: Workspace): Promise<ImageFile | undefined> {
  const path = resolve(workspace.cwd, label)
  const status = await stat(path).catch(unlessNoSuchFile)
  if (!status) {
    throw new StitchError('not-found', `${label} does not exist.`, {
      remedy: `Check the path, which starts from ${workspace.cwd}, and that an earlier step wrote or downloaded it.`,
    })
  }
  if (status.isDirectory()) return storeIn(folderTree(path, label, workspace.signal), workspace)
  if (!status.isFile()) {
    throw new StitchError('invalid', `${label} is a pipe or a device, where a file is needed.`, {
      remedy: 'Save it to a file first.',
    })
  }
  if (!looksLikeArchive(await firstChunk(extentOf(path, status.size, workspace.signal)))) return undefined
  const tree = await archiveTree(path, status.size, label, workspace)
  const store = await storeIn(tree, workspace)
  if (store) return store
  throw new StitchError('invalid', `${label} is not an image: it holds neither index.json nor manifest.json.`, {
    remedy: (await tree.find('repositories'))
      ? 'Docker before 1.10 saved images like this. Load it, and save it again with a later one.'
      : "Export it with `docker save`, or buildx's type=oci or type=docker. `docker export` and type=tar give only the files of an image.",
  })
}

/**
 * The layout comes first, since it has the digests. But Docker's classic store makes one up around uncompressed layers,
 * and some versions leave it empty or out of order; only that store writes `LayerSources` beside a layout.
 */
export async function storeIn(tree: Tree, workspace: Workspace): Promise<ImageFile | undefined> {
  const catalogue = await readCatalogue(tree)
  const hasEntries = catalogue !== undefined && catalogue.manifests.length > 0
  const saved = await readSavedImages(tree).catch((error: unknown) => (hasEntries ? undefined : Promise.reject(error)))
  const name = (archiveFormat: string): string => `${tree.isArchive ? archiveFormat : 'oci'}:${tree.label}`
  if (saved && (!hasEntries || saved.some(({ layersources }) => layersources)))
    return new SavedStore(name('docker-archive'), tree, saved, workspace)
  return catalogue && new LayoutStore(name('oci-archive'), tree, catalogue)
}
