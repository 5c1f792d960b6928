import { usageError } from '../../base/errors.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Manifest } from '../../oci/manifest.ts'
import type { DigestFile } from '../digest-files.ts'
import type { FileLocation } from '../location.ts'
import type { Store, TargetStore } from '../store.ts'
import type { Workspace } from '../stores.ts'

export interface FileImage {
  readonly store: Store
  readonly root: Manifest
  readonly label: string
  readonly name?: string | undefined
  /** What the file's catalogue says of the root, without the annotations that only name it. */
  readonly entry?: Descriptor | undefined
}

/** The images at a location. Digest files and buildx metadata only name images, which are in the target repository. */
export async function openFileSources(
  location: FileLocation,
  _workspace: Workspace,
): Promise<(FileImage | DigestFile)[]> {
  throw usageError(`${location.path} is a file, and only registries can be read so far.`)
}

export async function openFileTarget(location: FileLocation, _workspace: Workspace): Promise<TargetStore> {
  throw usageError(`${location.path} is a file, and only registries can be written so far.`)
}
