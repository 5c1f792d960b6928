import { groupBy, sum, uniqueBy } from '../base/collections.ts'
import { causesOf, hasCode } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { attestedDigest, isAttestationEntry, predicateTypes } from '../oci/attestation.ts'
import { type ImageConfig, platformOfConfig } from '../oci/config.ts'
import type { Annotations, Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf, imageSize, layersOf } from '../oci/manifest.ts'
import { isImageConfigType, isIndexType, isManifestType } from '../oci/media-types.ts'
import { formatPlatform, isUnknownPlatform, matchesAny, type Platform } from '../oci/platform.ts'
import { linkCompanions } from './companions.ts'
import { blobsOf, withConfig } from './read.ts'
import { findReferrers, type Referrer } from './referrers.ts'
import { type Entry, rootEntryOf, type Source } from './source.ts'

/** A manifest and all that hangs from it, as plain data. It is the `report` of `inspect`, so fields are only ever added. */
export interface TreeNode {
  readonly kind: 'index' | 'image' | 'attestation' | 'artifact'
  readonly digest: Digest
  readonly mediaType: string
  readonly artifactType: string | null
  readonly platform: string | null
  /** Set for a twin of an image, or an artifact about it: that image's digest, and which kind this is. */
  readonly companion: NonNullable<Entry['companion']> | null
  readonly created: string | null
  /** An image's config. */
  readonly config: ImageConfig | null
  /** Of its config and layers; for an index, of all below it, each blob once. */
  readonly size: number
  /** How much of `size` a file holds, foreign layers counting as held. `null` in a registry, which is not asked. */
  readonly present: number | null
  readonly layers: number
  /** The annotations of its entry in an index, overridden by its own. */
  readonly annotations: Annotations
  readonly predicateTypes: readonly string[]
  /** Why its manifest, config or referrers could not be read. */
  readonly problems: readonly string[]
  /** Whether its manifest is absent, so that nothing more is known of it. */
  readonly missing: boolean
  readonly manifests: readonly TreeNode[]
  /** BuildKit's, which stand beside the image in its index. */
  readonly attestations: readonly TreeNode[]
  readonly referrers: readonly ReferrerNode[]
}

export interface ReferrerNode extends TreeNode {
  /** What it says that it is. */
  readonly type: string
  /** Set when one of cosign's tags attaches it. */
  readonly tag: string | null
}

function kindOf({ role, descriptor, manifest }: Entry, platform: Platform | undefined): TreeNode['kind'] {
  if (isIndexType(descriptor.mediaType)) return 'index'
  if (role !== 'image') return role
  const isImage =
    manifest?.kind === 'image' ? isImageConfigType(manifest.config.mediaType) : isManifestType(descriptor.mediaType)
  return isImage && !(platform && isUnknownPlatform(platform)) ? 'image' : 'artifact'
}

function typeByConfig({ manifest }: Entry): string | null {
  return manifest?.kind === 'image' && !isImageConfigType(manifest.config.mediaType) ? manifest.config.mediaType : null
}

/** An attestation hangs from its image. In the newer style it is also that image's referrer, and is shown once. */
function withAttestationsNested(children: readonly TreeNode[]): Pick<TreeNode, 'manifests' | 'attestations'> {
  const isAttestation = ({ kind }: TreeNode): boolean => kind === 'attestation'
  const byImage = groupBy(children.filter(isAttestation), attestedDigest)
  const images = new Set<string | undefined>(children.flatMap((child) => (isAttestation(child) ? [] : [child.digest])))
  const manifests = children
    .filter((child) => !(isAttestation(child) && images.has(attestedDigest(child))))
    .map((child) => {
      const attestations = isAttestation(child) ? [] : (byImage.get(child.digest) ?? [])
      const referrers = child.referrers.filter(({ digest }) => !attestations.some((each) => each.digest === digest))
      return { ...child, attestations, referrers }
    })
  return { manifests, attestations: [] }
}

export interface TreeRequest {
  /** Images for other platforms are not read. */
  readonly platforms: readonly Platform[]
  typeOf(referrer: Referrer): string
}

interface Blob extends Descriptor {
  readonly isPresent: boolean
}

/** Reads all manifests and configs below a source. What is absent or damaged is noted, and does not fail. */
export class TreeReader {
  readonly #source: Source
  readonly #request: TreeRequest
  readonly #blobs = new Map<TreeNode, Blob[]>()
  #visits = 0

  constructor(source: Source, request: TreeRequest) {
    this.#source = source
    this.#request = request
  }

  read(): Promise<TreeNode> {
    const source = this.#source
    const descriptor = rootEntryOf(source)
    return this.#node({ role: 'image', descriptor, source, manifest: source.root }, [], 1)
  }

  /** `path` holds the manifests above, to which a referrer may lead back. */
  async #node(unread: Entry, path: readonly Digest[], depth: number): Promise<TreeNode> {
    const { descriptor, source } = unread
    enforce(limits.manifests, ++this.#visits, source.label)
    const entry = await withConfig(unread)
    const { manifest, config, problem } = entry
    const below = [...path, descriptor.digest]
    if (manifest?.kind === 'index') enforce(limits.depth, depth, source.label)
    const [children, own, { referrers, problems }] = await Promise.all([
      this.#children(childrenOf(manifest), below, depth + 1),
      this.#blobsOf(entry),
      manifest && !path.includes(descriptor.digest) ? this.#referrers(below) : { referrers: [], problems: [] },
    ])
    const blobs = uniqueBy(
      [...own, ...children.flatMap((child) => this.#blobs.get(child) ?? [])],
      ({ digest }) => digest,
    )
    const size = manifest?.kind === 'image' ? imageSize(manifest) : sum(blobs.map((blob) => blob.size))
    const absent = sum((manifest?.kind === 'image' ? own : blobs).map((blob) => (blob.isPresent ? 0 : blob.size)))
    const platform = descriptor.platform ?? (config && platformOfConfig(config))
    const annotations = { ...descriptor.annotations, ...manifest?.annotations }
    const node: TreeNode = {
      kind: kindOf(entry, platform),
      digest: descriptor.digest,
      mediaType: descriptor.mediaType,
      artifactType: manifest?.artifactType ?? descriptor.artifactType ?? typeByConfig(entry),
      platform: platform && !isUnknownPlatform(platform) ? formatPlatform(platform) : null,
      companion: entry.companion ?? null,
      config: config ?? null,
      created: config?.created ?? annotations['org.opencontainers.image.created'] ?? null,
      size,
      present: source.store.canBeSparse ? size - absent : null,
      layers: layersOf(manifest).length,
      annotations,
      predicateTypes: manifest ? predicateTypes(manifest) : [],
      problems: [...(problem && (manifest || problem.code !== 'not-found') ? [problem.message] : []), ...problems],
      missing: !manifest && problem?.code === 'not-found',
      ...withAttestationsNested(children),
      referrers,
    }
    this.#blobs.set(node, blobs)
    return node
  }

  async #children(entries: readonly Descriptor[], path: readonly Digest[], depth: number): Promise<TreeNode[]> {
    const { platforms } = this.#request
    const isUnwanted = ({ platform }: Descriptor): boolean =>
      platforms.length > 0 && !!platform && !isUnknownPlatform(platform) && !matchesAny(platforms, platform)
    const byDigest = groupBy(entries, ({ digest }): string | undefined => digest)
    const isHidden = (entry: Descriptor): boolean => {
      const images = byDigest.get(attestedDigest(entry))
      return isUnwanted(entry) || images?.every(isUnwanted) === true
    }
    const shown = entries
      .filter((entry) => !isHidden(entry))
      .map(
        (descriptor): Entry => ({
          role: isAttestationEntry(descriptor) ? 'attestation' : 'image',
          descriptor,
          source: this.#source,
        }),
      )
    return Promise.all((await linkCompanions(shown)).map((entry) => this.#node(entry, path, depth)))
  }

  /** Foreign layers count as present. */
  #blobsOf(entry: Entry): Promise<Blob[]> {
    const [{ store }, stored] = [entry.source, blobsOf(entry)]
    const isPresent = async (blob: Descriptor): Promise<boolean> =>
      !store.canBeSparse || !stored.includes(blob) || (await store.statBlob?.(blob))?.size === blob.size
    const blobs = [...new Set([...stored, ...layersOf(entry.manifest)])]
    return Promise.all(blobs.map(async (blob) => ({ ...blob, isPresent: await isPresent(blob) })))
  }

  async #referrers(path: readonly Digest[]): Promise<{ referrers: ReferrerNode[]; problems: string[] }> {
    const source = this.#source
    let found: Referrer[]
    try {
      found = await findReferrers(source.store, path.at(-1) ?? source.root.descriptor.digest)
    } catch (error) {
      if (!hasCode(error, 'invalid', 'denied', 'refused')) throw error
      return { referrers: [], problems: causesOf(error).map(({ message }) => `Referrers are not shown. ${message}`) }
    }
    const referrers = found.map(async (referrer) => {
      const { manifest, tag = null } = referrer
      const node = await this.#node({ role: 'artifact', descriptor: manifest.descriptor, source, manifest }, path, 1)
      return { ...node, type: this.#request.typeOf(referrer), tag }
    })
    return { referrers: await Promise.all(referrers), problems: [] }
  }
}
