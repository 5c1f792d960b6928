import type { Descriptor } from '../../oci/descriptor.ts'
import type { ImageName, Store } from '../store.ts'

/** One entry of a file's index.json. */
export interface NamedEntry {
  readonly name: ImageName | undefined
  /** `referrer` is a referrer or a list of them; `other` is no manifest, or a nameless part of another entry. */
  readonly role: 'image' | 'referrer' | 'other'
  /** For `docker save` this makes the manifest, and takes as long as compressing the layers. */
  describe(): Promise<Descriptor>
}

/** A layout or archive that has been opened for reading. */
export interface ImageFile extends Store {
  namedEntries(): Promise<readonly NamedEntry[]>
}
