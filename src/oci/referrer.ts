import type { Descriptor } from './descriptor.ts'
import { algorithmOf, type Digest, hexOf } from './digest.ts'
import type { Manifest } from './manifest.ts'

/** The tag that lists a manifest's referrers where there is no referrers API. */
export function fallbackTag(subject: Digest): string {
  return `${algorithmOf(subject)}-${hexOf(subject).slice(0, 64)}`
}

/** Where cosign's older format keeps signatures, attestations and SBOMs. */
export function cosignTags(subject: Digest): string[] {
  return algorithmOf(subject) === 'sha256'
    ? ['sig', 'att', 'sbom'].map((suffix) => `${fallbackTag(subject)}.${suffix}`)
    : []
}

/** Whether a tag holds what is attached to an image rather than an image. */
export function isReferrerTag(tag: string): boolean {
  return /^sha(256|512)-[0-9a-f]{64}(\.(sig|att|sbom))?$/.test(tag)
}

/** A referrer's entry in a list of referrers, as the distribution spec prescribes it. */
export function referrerEntry(referrer: Manifest): Descriptor {
  return {
    ...referrer.descriptor,
    artifactType: referrer.artifactType || (referrer.kind === 'image' ? referrer.config.mediaType : undefined),
    annotations: Object.keys(referrer.annotations).length > 0 ? referrer.annotations : undefined,
  }
}

export function subjectOfCosignTag(tag: string): Digest | undefined {
  const hex = /^sha256-([0-9a-f]{64})\.(sig|att|sbom)$/.exec(tag)?.[1]
  return hex === undefined ? undefined : `sha256:${hex}`
}
