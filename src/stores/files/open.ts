import { enforce, limits } from '../../base/limits.ts'
import { settleAll } from '../../base/tasks.ts'
import type { DigestFile } from '../digest-files.ts'
import type { FileLocation } from '../location.ts'
import type { TargetStore } from '../store.ts'
import type { Workspace } from '../stores.ts'
import { notAnImage, readDigestNotes } from './digest-notes.ts'
import type { ImageFile } from './image-file.ts'
import { expandSourcePath } from './paths.ts'
import { openImageFile } from './recognise.ts'
import { type FileImage, selectImages } from './select.ts'

/** The images at a location. Digest files and buildx metadata only name images, which are in the target repository. */
export async function openFileSources(
  location: FileLocation,
  workspace: Workspace,
): Promise<(FileImage | DigestFile)[]> {
  const paths = await expandSourcePath(location.path, workspace.cwd)
  enforce(limits.sources, paths.length, location.path)
  const found = paths.map(async (path): Promise<(FileImage | DigestFile)[]> => {
    const file = await openImageFile(path, workspace)
    if (file) return selectImages(file, { ...location, path })
    if (location.format) throw notAnImage(path)
    return readDigestNotes(path, workspace)
  })
  return (await settleAll(found)).flat()
}

/** Each layout or archive at a location, as a whole. */
export async function openFiles({ path: pattern }: FileLocation, workspace: Workspace): Promise<ImageFile[]> {
  const paths = await expandSourcePath(pattern, workspace.cwd)
  return settleAll(
    paths.map(async (path) => (await openImageFile(path, workspace)) ?? Promise.reject(notAnImage(path))),
  )
}

/** One path is one object in a run. Nothing is made on disk until something is written. */
export async function openFileTarget(location: FileLocation, workspace: Workspace): Promise<TargetStore> {
  return (await import('./open-target.ts')).openTarget(location, workspace)
}
