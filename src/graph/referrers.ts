import { compareText, uniqueBy } from '../base/collections.ts'
import { absentAsUndefined } from '../base/errors.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { isManifestType, mediaTypes } from '../oci/media-types.ts'
import { cosignTags } from '../oci/referrer.ts'
import type { Store } from '../stores/store.ts'
import { readManifest } from './read.ts'

/** A signature, SBOM or attestation that is attached to a manifest. Nothing about it has been verified. */
export interface Referrer {
  readonly manifest: Manifest
  readonly subject: Digest
  /** Set when one of cosign's tags attaches it, and not a `subject` field. */
  readonly tag?: string
}

/**
 * The direct referrers of a manifest. A list may name referrers that are gone, or that refer to something else; neither
 * counts. `skipsAttestations` leaves out BuildKit's, of which an image may have one for each build.
 */
export async function findReferrers(store: Store, subject: Digest, skipsAttestations = false): Promise<Referrer[]> {
  const isSkipped = ({ artifactType }: Pick<Descriptor, 'artifactType'>): boolean =>
    skipsAttestations && artifactType === mediaTypes.buildkitAttestation
  const referrers = async (): Promise<Referrer[]> => {
    const isWanted = (entry: Descriptor): boolean => isManifestType(entry.mediaType) && !isSkipped(entry)
    const listed = uniqueBy((await store.referrers?.(subject, isWanted)) ?? [], ({ digest }) => digest)
      .filter(isWanted)
      .sort((a, b) => compareText(a.digest, b.digest))
    const manifests = await Promise.all(
      listed.map((descriptor) => readManifest(store, descriptor).catch(absentAsUndefined)),
    )
    return manifests.flatMap((manifest) =>
      manifest?.subject?.digest === subject && !isSkipped(manifest) ? [{ manifest, subject }] : [],
    )
  }
  const tagged = cosignTags(subject).map(async (tag): Promise<Referrer[]> => {
    const manifest = await store.taggedManifest?.(tag)
    return manifest ? [{ manifest, subject, tag }] : []
  })
  return (await Promise.all([referrers(), ...tagged])).flat()
}
