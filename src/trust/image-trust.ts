import { hasCode } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { attestationsOf, type Entry, titleOf } from '../graph/source.ts'
import { isTrusted, type TrustEvidence } from './entry-trust.ts'
import { describeEvidence } from './evidence.ts'
import { buildkitProvenance, type Provenance, provenanceIn } from './provenance.ts'
import type { SourceTrust } from './source-trust.ts'
import type { SignatureResult, SignatureVerifier } from './verifier.ts'

/** Provenance is `verified` if a trusted signature covers it. */
export type Build = Provenance & { readonly verified: boolean }

/** Who signed one image, and how it was built. */
export interface ImageTrust {
  readonly entry: Entry
  /** Absent if it is not trusted. */
  readonly evidence: TrustEvidence | undefined
  readonly build: Build | undefined
}

export interface ProvenanceSearch {
  /** The signatures that may carry an image's provenance. */
  signaturesOn(entry: Entry): Promise<readonly SignatureResult[]>
  /** Unless it throws, the image is shown without its build. */
  onFailure(error: unknown): undefined
}

/** Who signed and built the images of verified sources, for a report. It logs the signers. */
export async function describeSources(
  sources: readonly SourceTrust[],
  verifier: SignatureVerifier,
  log: Log,
): Promise<ImageTrust[]> {
  const search: ProvenanceSearch = {
    signaturesOn: ({ source, descriptor }) => verifier.trustedSignatures(source.store, descriptor),
    // No decision rests on provenance.
    onFailure(error) {
      if (!hasCode(error, 'unavailable', 'denied', 'refused')) throw error
      log.warning(`The summary cannot say how an image was built. ${error.message}`)
    },
  }
  const images = (await Promise.all(sources.map((source) => imageTrustsOf(source, search)))).flat()
  for (const { entry, evidence } of images) {
    const [signature] = evidence?.signatures ?? []
    if (!signature) continue
    const how = describeEvidence(evidence?.through, signature.subject)
    log.info(
      `Trusted ${titleOf(entry)} of ${entry.source.label}: ${how} (${signature.key ?? signature.signer?.identity})`,
    )
  }
  return images
}

/** For each image and artifact that was checked. */
export function imageTrustsOf(
  sourceTrust: SourceTrust,
  { signaturesOn, onFailure }: ProvenanceSearch,
): Promise<ImageTrust[]> {
  const shown = sourceTrust.results.filter(({ entry }) => entry.role !== 'attestation')
  return Promise.all(
    shown.map(async (result) => {
      const { entry } = result
      const evidence = isTrusted(result) ? result.evidence : undefined
      const found = await Promise.all([
        signaturesOn(entry).then((own) => [...own, ...(evidence?.signatures ?? [])].flatMap(signedBuild)),
        attestedBuilds(entry, sourceTrust),
      ]).catch(onFailure)
      const builds = found?.flat() ?? []
      return { entry, evidence, build: builds.find(({ verified }) => verified) ?? builds[0] }
    }),
  )
}

function signedBuild({ statement, status, subject }: SignatureResult): Build[] {
  const provenance = statement?.subjects.includes(subject) && provenanceIn(statement)
  return provenance ? [{ ...provenance, verified: status === 'trusted' }] : []
}

async function attestedBuilds(image: Entry, { entries, results, isRootSigned }: SourceTrust): Promise<Build[]> {
  const signed = new Set(
    results
      .filter(isTrusted)
      .flatMap(({ entry, evidence }) => [entry.descriptor.digest, evidence?.signatures[0]?.subject]),
  )
  const builds = attestationsOf(image, entries).map(async (attestation) => {
    const provenance = await buildkitProvenance(attestation, image)
    return provenance ? [{ ...provenance, verified: isRootSigned || signed.has(attestation.descriptor.digest) }] : []
  })
  return (await Promise.all(builds)).flat()
}
