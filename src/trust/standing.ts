import { uniqueBy } from '../base/collections.ts'
import { findAttachments } from '../graph/attachments.ts'
import { flatten } from '../graph/flatten.ts'
import { withManifest } from '../graph/read.ts'
import type { Entry, Source } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Store } from '../stores/store.ts'
import { ambiguityIn } from './ambiguity.ts'
import { attests, isBuildkitAttestation } from './buildkit.ts'
import type { Examined, SignatureExaminer } from './examiner.ts'
import { indexesAround } from './lineage.ts'
import { meaningOf, misrepresentation } from './listing.ts'

/** Trusted signatures, all on one manifest. */
export interface Endorsement {
  /** What is signed: the content itself, an index that lists it, or an attestation that names it. */
  readonly through: 'itself' | 'index' | 'attestation'
  readonly signatures: readonly Examined[]
}

/** An entry is trusted if it has an endorsement and no `flaw`. */
export interface Standing {
  /** As its source lists it, before any relabelling. */
  readonly entry: Entry
  readonly endorsement?: Endorsement | undefined
  /** Completes "the index …". */
  readonly flaw?: string | undefined
  /** Where there is no endorsement: the signatures that might have given one. */
  readonly rejected: readonly Examined[]
}

interface Survey {
  readonly indexes: readonly Descriptor[]
  /** What the signed indexes list. */
  readonly signed: readonly { entry: Entry; signatures: readonly Examined[] }[]
  readonly attestations: readonly Entry[]
  /** Why an unsigned one of the indexes cannot be relied on to list what we see in it. */
  readonly ambiguity: string | undefined
}

export function isTrusted({ endorsement, flaw }: Standing): boolean {
  return endorsement !== undefined && flaw === undefined
}

/** What the indexes around a source say, and which of them are signed. */
export async function surveyOf(source: Source, examiner: SignatureExaminer): Promise<Survey> {
  const indexes = await Promise.all(
    (await indexesAround(source)).map(async (index) => {
      const { descriptor } = index.root
      const [{ entries }, signatures] = await Promise.all([flatten(index), examiner.vouchers(index.store, descriptor)])
      const ambiguity = signatures.length > 0 ? undefined : ambiguityIn(new TextDecoder().decode(index.root.bytes))
      return { descriptor, entries, signatures, ambiguity }
    }),
  )
  return {
    indexes: indexes.map(({ descriptor }) => descriptor),
    signed: indexes.flatMap(({ entries, signatures }) =>
      signatures.length > 0 ? entries.map((entry) => ({ entry, signatures })) : [],
    ),
    attestations: indexes.flatMap(({ entries }) => entries).filter(({ role }) => role === 'attestation'),
    ambiguity: indexes.find(({ ambiguity }) => ambiguity)?.ambiguity,
  }
}

/** For an entry that no signature on its source's root covers. */
export async function standingOf(entry: Entry, survey: Survey, examiner: SignatureExaminer): Promise<Standing> {
  const { store } = entry.source
  const endorsed = async (through: Endorsement['through'], signatures: readonly Examined[]): Promise<Standing> => ({
    entry,
    endorsement: { through, signatures },
    flaw: survey.ambiguity ?? (await misrepresentation(entry)),
    rejected: [],
  })
  const listings = survey.signed.filter((signed) => signed.entry.descriptor.digest === entry.descriptor.digest)
  const alike = listings.find((signed) => meaningOf(signed.entry) === meaningOf(entry))
  if (alike)
    return {
      entry,
      endorsement: { through: 'index', signatures: alike.signatures },
      flaw: survey.ambiguity,
      rejected: [],
    }
  if (listings[0]) return endorsed('index', listings[0].signatures)
  const own = await examiner.vouchers(store, entry.descriptor)
  if (own.length > 0) return endorsed('itself', own)
  const attestations = entry.role === 'image' ? await attestationsFor(entry, survey, store) : []
  const rejected = await Promise.all(
    uniqueBy([...survey.indexes, entry.descriptor], ({ digest }) => digest).map((at) => examiner.examine(store, at)),
  )
  for (const attestation of attestations) {
    const signatures = await examiner.vouchers(store, attestation.descriptor)
    if (signatures.length > 0 && (await attests(store, attestation, entry.descriptor.digest)))
      return endorsed('attestation', signatures)
    const reason = 'it is on an attestation whose content does not name this image'
    const examined = await examiner.examine(store, attestation.descriptor)
    rejected.push(examined.map((one) => (one.status === 'trusted' ? { ...one, reason } : one)))
  }
  return { entry, rejected: rejected.flat().filter(({ reason }) => reason !== undefined) }
}

/** The manifests that claim to be BuildKit's attestations of an image: in an index, or as its referrers. */
async function attestationsFor({ descriptor }: Entry, { attestations }: Survey, store: Store): Promise<Manifest[]> {
  const listed = attestations.filter((entry) => attestedDigest(entry.descriptor) === descriptor.digest)
  const [read, attached] = await Promise.all([
    Promise.all(listed.map(withManifest)),
    findAttachments(store, descriptor.digest),
  ])
  const manifests = [
    ...read.flatMap(({ manifest }) => manifest ?? []),
    ...attached.map(({ manifest }) => manifest).filter(isBuildkitAttestation),
  ]
  return uniqueBy(manifests, (manifest) => manifest.descriptor.digest)
}
