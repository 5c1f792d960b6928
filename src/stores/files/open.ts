import { stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { StitchError, usageError } from '../../base/errors.ts'
import { drain, extentOf, firstChunk, savedTo, scratchFolder, unlessNoSuchFile } from '../../base/fs.ts'
import { enforce, limits } from '../../base/limits.ts'
import { standardStream } from '../../base/runtime.ts'
import { remember, settleAll } from '../../base/tasks.ts'
import type { DigestFile } from '../digest-content.ts'
import type { FileLocation } from '../location.ts'
import type { RunContext, Stores } from '../stores.ts'
import { archiveTree, looksLikeArchive } from './archive-tree.ts'
import { notAnImage, readDigestList } from './digest-list.ts'
import type { ImageFile } from './file-store.ts'
import { type FileTree, folderTree } from './file-tree.ts'
import { readLayoutIndex } from './layout-index.ts'
import { LayoutStore } from './layout-store.ts'
import { expandSourcePath } from './paths.ts'
import { readSavedImages, SavedStore } from './saved-store.ts'
import { type FileImage, selectImages } from './select.ts'

/** The images at a location. Digest files and buildx metadata only name images, which are in the target repository. */
export async function openFileSources(
  location: FileLocation,
  context: RunContext,
): Promise<(FileImage | DigestFile)[]> {
  const paths = await expandSourcePath(location.path, context.cwd)
  enforce(limits.sources, paths.length, location.path)
  const found = paths.map(async (path): Promise<(FileImage | DigestFile)[]> => {
    const file = await openImageFile(path, context)
    if (file) return selectImages(file, { ...location, path })
    if (location.format) throw notAnImage(path)
    return readDigestList(path, context)
  })
  return (await settleAll(found)).flat()
}

/** Each layout or archive at a location, as a whole. */
export async function openFiles({ path: pattern }: FileLocation, context: RunContext): Promise<ImageFile[]> {
  const paths = await expandSourcePath(pattern, context.cwd)
  return settleAll(paths.map(async (path) => (await openImageFile(path, context)) ?? Promise.reject(notAnImage(path))))
}

const opened = new WeakMap<Stores, Map<string, Promise<ImageFile | undefined>>>()

/** The layout or archive at a path, opened once in a run. `undefined` for a file or folder of another kind. */
export function openImageFile(path: string, context: RunContext): Promise<ImageFile | undefined> {
  const ofRun = remember(opened, context.stores, () => new Map<string, Promise<ImageFile | undefined>>())
  if (path === standardStream) return remember(ofRun, path, () => readStandardInput(context))
  return remember(ofRun, resolve(context.cwd, path), () => recognise(resolve(context.cwd, path), path, context))
}

/** Makes the next `openImageFile` read a path again, after the file has been replaced. */
export function forgetImageFile(path: string, context: RunContext): void {
  opened.get(context.stores)?.delete(resolve(context.cwd, path))
}

/** An archive is read out of order, so it is saved first. */
async function readStandardInput(context: RunContext): Promise<ImageFile> {
  const { stdin, log, signal } = context
  if (!stdin) throw usageError('The archive "-" is standard input, and the action has none.', 'Name a file.')
  log.info('Reading standard input.')
  const path = join(await scratchFolder(context), 'archive')
  const size = await drain(savedTo(path, stdin, signal))
  return (await recognise(path, standardStream, context)) ?? Promise.reject(notAnImage('Standard input', size))
}

async function recognise(path: string, label: string, context: RunContext): Promise<ImageFile | undefined> {
  const status = await stat(path).catch(unlessNoSuchFile)
  if (!status) {
    throw new StitchError('not-found', `${label} does not exist.`, {
      remedy: `Check the path, which starts from ${context.cwd}, and that an earlier step wrote or downloaded it.`,
    })
  }
  if (status.isDirectory()) return storeIn(folderTree(path, label, context.signal), context)
  if (!status.isFile()) {
    throw new StitchError('invalid', `${label} is a pipe or a device, where a file is needed.`, {
      remedy: 'Save it to a file first. On the command line, oci-archive:- reads standard input.',
    })
  }
  if (!looksLikeArchive(await firstChunk(extentOf(path, status.size, context.signal)))) return undefined
  const tree = await archiveTree(path, status.size, label, context)
  const store = await storeIn(tree, context)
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
export async function storeIn(tree: FileTree, context: RunContext): Promise<ImageFile | undefined> {
  const layoutIndex = await readLayoutIndex(tree)
  const hasEntries = layoutIndex !== undefined && layoutIndex.manifests.length > 0
  const saved = await readSavedImages(tree).catch((error: unknown) => (hasEntries ? undefined : Promise.reject(error)))
  const name = (archiveFormat: string): string => `${tree.isArchive ? archiveFormat : 'oci'}:${tree.label}`
  if (saved && (!hasEntries || saved.some(({ layersources }) => layersources)))
    return new SavedStore(name('docker-archive'), tree, saved, context)
  return layoutIndex && new LayoutStore(name('oci-archive'), tree, layoutIndex)
}
