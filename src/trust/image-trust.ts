import { attestationsOf, type Entry } from '../graph/source.ts'
import { isTrusted, type TrustEvidence } from './entry-trust.ts'
import { buildkitProvenance, type Provenance, provenanceIn } from './provenance.ts'
import type { SourceTrust } from './source-trust.ts'
import type { SignatureResult } from './verifier.ts'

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
