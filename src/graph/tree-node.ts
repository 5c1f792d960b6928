import { groupBy } from '../base/collections.ts'
import { attestedDigest } from '../oci/attestation.ts'
import type { Annotations } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { isImageConfigType, isIndexType, isManifestType } from '../oci/media-types.ts'
import { isUnknownPlatform, type Platform } from '../oci/platform.ts'
import type { Entry } from './source.ts'

/** A manifest and all that hangs from it, as plain data. It is the `report` of `inspect`, so fields are only ever added. */
export interface TreeNode {
  readonly kind: 'index' | 'image' | 'attestation' | 'artifact'
  readonly digest: Digest
  readonly mediaType: string
  readonly artifactType: string | null
  readonly platform: string | null
  readonly created: string | null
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

export function kindOf({ role, descriptor, manifest }: Entry, platform: Platform | undefined): TreeNode['kind'] {
  if (isIndexType(descriptor.mediaType)) return 'index'
  if (role !== 'image') return role
  const isImage =
    manifest?.kind === 'image' ? isImageConfigType(manifest.config.mediaType) : isManifestType(descriptor.mediaType)
  return isImage && !(platform && isUnknownPlatform(platform)) ? 'image' : 'artifact'
}

export function typeByConfig({ manifest }: Entry): string | null {
  return manifest?.kind === 'image' && !isImageConfigType(manifest.config.mediaType) ? manifest.config.mediaType : null
}

/** An attestation hangs from its image. In the newer style it is also that image's referrer, and is shown once. */
export function withAttestationsNested(children: readonly TreeNode[]): Pick<TreeNode, 'manifests' | 'attestations'> {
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
