import type { Bytes } from '../base/bytes.ts'
import { undefinedOn } from '../base/errors.ts'
import type { Annotations, Descriptor } from '../oci/descriptor.ts'
import { type Digest, hasDigest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { RepositoryName } from '../oci/reference.ts'
import type { UploadSession } from '../registry/upload/session.ts'

/**
 * A place that keeps a graph of content by digest. Whatever it returns has been checked against digest and size.
 * Absent content fails with the code `not-found`, and damaged content with `invalid`.
 */
export interface Store {
  /** As users write it: `host/repo` or `oci:DIR`. */
  readonly name: string
  /** The name by which others can pull from it. Files, and what this run has made, have none. */
  readonly repository?: RepositoryName
  /** The absolute path of a layout or archive. */
  readonly path?: string | undefined
  /** Whether it may hold a manifest without the content below it. A registry refuses such a manifest. */
  readonly canBeSparse: boolean
  has(descriptor: Descriptor): Promise<boolean>
  /** Without a second way to ask: what a target is not known to have is simply sent. */
  hasAsTarget?(descriptor: Descriptor): Promise<boolean>
  /** For stores that can tell a blob's size without reading it. */
  statBlob?(descriptor: Descriptor): Promise<{ size: number | undefined } | undefined>
  manifest(descriptor: Descriptor): Promise<Manifest>
  blob(descriptor: Descriptor): Bytes
  /** What claims to refer to `subject`. A store may leave out the entries that are not wanted. */
  referrers?(subject: Digest, isWanted: (entry: Descriptor) => boolean): Promise<readonly Descriptor[]>
  /** The manifest under one of cosign's tags. */
  taggedManifest?(tag: string): Promise<Manifest | undefined>
  /** For a store that stands for several: the one that has this content, so that it can be mounted from there. */
  holder?(descriptor: Descriptor): Promise<Store>
  /** Opens connections ahead of need, for this many large downloads. */
  warmDownloads?(count: number): void
  /** Starts to download a blob that `blob` will be asked for, if there is room for it. */
  readAhead?(descriptor: Descriptor): void
}

/** What a file calls an image. */
export interface ImageName {
  /** A tag or a whole reference. */
  readonly name: string
  /** The whole reference, where that is known. */
  readonly fullName?: string | undefined
}

/** What a name holds now. */
export interface CurrentTag {
  readonly digest: Digest
  /** Where the content below it can be read. */
  readonly store: Store
  /** Fails if it is no manifest that we know, which does not keep the name from being written. */
  read(): Manifest
}

export interface TagRequest {
  /** A tag, or a name in a file. The empty name is none: the content is found by its digest. */
  readonly name: string
  readonly manifest: Manifest
  /** For the entry in a layout's `index.json`. */
  readonly annotations?: Annotations | undefined
  /** Asked before a failed write is tried again, because the tag may have changed during the pause. */
  readonly isStillWanted?: () => Promise<boolean>
}

export interface TargetStore extends Store {
  /** How users write this name, or digest, in this store. */
  locate(nameOrDigest: string): string
  /** Read afresh at every call. */
  current(name: string): Promise<CurrentTag | undefined>
  /** A registry's list may be minutes old. */
  listTags(): Promise<string[]>
  /** Cheaper than `current`, and not checked against the content. */
  digestUnder(name: string): Promise<Digest | undefined>
  canMountFrom(source: Pick<Store, 'repository'>): boolean
  /** A registry that declines opens an upload instead. */
  mountBlob?(descriptor: Descriptor, from: RepositoryName): Promise<'mounted' | UploadSession | undefined>
  /** `open` gives the content from its start, each time. `session` is what a declined mount has left. */
  putBlob(descriptor: Descriptor, open: () => Bytes, session?: UploadSession): Promise<void>
  putManifest(manifest: Manifest): Promise<void>
  /** Makes manifests that are in the store known as referrers of `subject`, beside those that it has. */
  addReferrers(subject: Digest, referrers: readonly Manifest[]): Promise<void>
  /** Stores the manifest too. */
  tag(request: TagRequest): Promise<void>
  /** For a registry, before a tag moves away from this manifest. */
  keepByDigest?(digest: Digest): Promise<void>
  /** And after: puts it back if the registry has dropped it all the same. */
  restore?(digest: Digest): Promise<void>
  /** Set for files, in which no name shows until it is committed. */
  readonly staging?: Staging
  /** Opens connections ahead of need, for this many requests at once. */
  warmUploads?(requests: { small: number; bulk: number }): void
}

export interface Staging {
  /** Follows the last `tag`, and does all that can be done without changing the file. */
  prepare(): Promise<void>
  /** Where other writers can be locked out, `confirm` is asked once they are, and may still refuse. */
  commit(confirm: () => Promise<unknown>): Promise<void>
}

export async function holderOf(store: Store, descriptor: Descriptor): Promise<Store> {
  return store.holder?.(descriptor) ?? store
}

/** For a target. Registries deny such questions about a new repository; if the denial is real, the write will show it. */
export async function isKnownToHave(store: Store, descriptor: Descriptor): Promise<boolean> {
  return (
    (await (store.hasAsTarget?.(descriptor) ?? store.has(descriptor)).catch(undefinedOn('denied', 'refused'))) ?? false
  )
}

/** By content, since a tag is read as sha256 whatever the algorithm that it was pushed with. */
export function pointsTo(current: CurrentTag | undefined, manifest: Manifest): boolean {
  return current !== undefined && hasDigest(manifest.bytes, current.digest)
}
