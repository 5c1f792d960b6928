import type { Descriptor } from './descriptor.ts'
import { layersOf, type Manifest } from './manifest.ts'

/** BuildKit's attestations: https://docs.docker.com/build/metadata/attestations/attestation-storage/ */
export function isAttestationEntry(entry: Descriptor): boolean {
  return entry.annotations?.['vnd.docker.reference.type'] === 'attestation-manifest'
}

/** The digest of the image that an attestation's index entry points at. */
export function attestedDigest(entry: Pick<Descriptor, 'annotations'>): string | undefined {
  return entry.annotations?.['vnd.docker.reference.digest']
}

/** As the layers' annotations declare them. */
export function predicateTypes(attestation: Manifest): string[] {
  return layersOf(attestation).flatMap((layer) => layer.annotations?.['in-toto.io/predicate-type'] ?? [])
}

/** `provenance`, `sbom`, or else the predicate type itself. */
export function predicateName(predicateType: string): string {
  if (predicateType.startsWith('https://slsa.dev/provenance/')) return 'provenance'
  return /^https:\/\/(spdx\.dev\/Document|cyclonedx\.org\/(bom|schema))(\/|$)/.test(predicateType)
    ? 'sbom'
    : predicateType
}
