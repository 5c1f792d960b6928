import type { Descriptor } from '../../oci/descriptor.ts'
import type { ImageName, Store } from '../store.ts'

/** One entry of a file's catalogue. */
export interface Listing {
  readonly name: ImageName | undefined
  /** `attachment` is a referrer or a list of them; `other` is no manifest, or a nameless part of another entry. */
  readonly role: 'image' | 'attachment' | 'other'
  /** For `docker save` this makes the manifest, and takes as long as compressing the layers. */
  describe(): Promise<Descriptor>
}

/** A layout or archive that has been opened for reading. */
export interface ImageFile extends Store {
  listings(): Promise<readonly Listing[]>
}
