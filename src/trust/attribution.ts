import { attestationsOf, type Entry } from '../graph/source.ts'
import type { Assessment } from './assess.ts'
import type { Examined } from './examiner.ts'
import { buildkitProvenance, type Provenance, provenanceIn } from './provenance.ts'
import { type Endorsement, isTrusted } from './standing.ts'

/** Provenance is `verified` if a trusted signature covers it. */
export type Build = Provenance & { readonly verified: boolean }

/** Who signed one image, and how it was built. */
export interface Attribution {
  readonly entry: Entry
  /** Absent if it is not trusted. */
  readonly endorsement: Endorsement | undefined
  readonly build: Build | undefined
}

export interface ProvenanceSearch {
  /** Those that may carry an image's provenance. */
  signaturesOn(entry: Entry): Promise<readonly Examined[]>
  /** Unless it throws, the image is shown without its build. */
  onFailure(error: unknown): undefined
}

/** For each image and artifact that was judged. */
export function attribute(
  assessment: Assessment,
  { signaturesOn, onFailure }: ProvenanceSearch,
): Promise<Attribution[]> {
  const shown = assessment.standings.filter(({ entry }) => entry.role !== 'attestation')
  return Promise.all(
    shown.map(async (standing) => {
      const { entry } = standing
      const endorsement = isTrusted(standing) ? standing.endorsement : undefined
      const found = await Promise.all([
        signaturesOn(entry).then((own) => [...own, ...(endorsement?.signatures ?? [])].flatMap(signedBuild)),
        attestedBuilds(entry, assessment),
      ]).catch(onFailure)
      const builds = found?.flat() ?? []
      return { entry, endorsement, build: builds.find(({ verified }) => verified) ?? builds[0] }
    }),
  )
}

function signedBuild({ statement, status, subject }: Examined): Build[] {
  const provenance = statement?.subjects.includes(subject) && provenanceIn(statement)
  return provenance ? [{ ...provenance, verified: status === 'trusted' }] : []
}

async function attestedBuilds(image: Entry, { entries, standings, isRootSigned }: Assessment): Promise<Build[]> {
  const signed = new Set(
    standings
      .filter(isTrusted)
      .flatMap(({ entry, endorsement }) => [entry.descriptor.digest, endorsement?.signatures[0]?.subject]),
  )
  const builds = attestationsOf(image, entries).map(async (attestation) => {
    const provenance = await buildkitProvenance(attestation, image)
    return provenance ? [{ ...provenance, verified: isRootSigned || signed.has(attestation.descriptor.digest) }] : []
  })
  return (await Promise.all(builds)).flat()
}
