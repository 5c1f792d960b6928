import { enforce, limits } from '../../base/limits.ts'
import { settleAll } from '../../base/tasks.ts'
import type { DigestFile } from '../digest-files.ts'
import type { FileLocation } from '../location.ts'
import type { TargetStore } from '../store.ts'
import type { RunContext } from '../stores.ts'
import { notAnImage, readDigestList } from './digest-list.ts'
import type { ImageFile } from './image-file.ts'
import { expandSourcePath } from './paths.ts'
import { openImageFile } from './recognise.ts'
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

/** One path is one object in a run. Nothing is made on disk until something is written. */
export async function openFileTarget(location: FileLocation, context: RunContext): Promise<TargetStore> {
  return (await import('./open-target.ts')).openTarget(location, context)
}
