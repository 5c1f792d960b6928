import type { TrustedRoot } from '@sigstore/protobuf-specs'
import type { SignedEntity, TrustMaterial } from '@sigstore/verify'

/** The lists of a trusted root whose entries have a `validFor` period, and what an entry of each is. */
export const authorityNames = {
  tlogs: 'transparency log',
  ctlogs: 'certificate log',
  certificateAuthorities: 'certificate authority',
  timestampAuthorities: 'timestamp authority',
} as const

export type AuthorityList = keyof typeof authorityNames

export const authorityLists = Object.keys(authorityNames) as AuthorityList[]

/** A period must have a start. @sigstore/verify would take a missing one for "since 1970". */
export function malformedPeriodIn(root: TrustedRoot): string | undefined {
  for (const list of authorityLists) {
    for (const [at, entry] of root[list].entries()) {
      const { start, end } = ('certChain' in entry ? entry.validFor : entry.publicKey?.validFor) ?? {}
      const field = `the validFor period of ${list}[${at}]`
      if (!start) return `${field} has no start`
      if (Number.isNaN(start.getTime()) || Number.isNaN(end?.getTime()))
        return `${field} holds something that is no time`
    }
  }
  return undefined
}

/**
 * Whether every log of a verified signature was valid when it was made. @sigstore/verify checks that only by the time in
 * a log's promise. Rekor v2 gives none, so such an entry is held to the signature's other verified times.
 */
export function areLogsValid({ tlogEntries, timestamps }: SignedEntity, { tlogs }: TrustMaterial): boolean {
  const promised = timestamps.flatMap((time) =>
    time.$case === 'transparency-log' && time.tlogEntry.inclusionPromise ? [time.tlogEntry] : [],
  )
  const times = [
    ...promised.map(({ integratedTime }) => new Date(Number(integratedTime) * 1000)),
    ...timestamps.flatMap((time) => (time.$case === 'timestamp-authority' ? [time.timestamp.signingTime] : [])),
  ]
  const isValidAt = (logId: Buffer, time: Date): boolean =>
    tlogs.some(({ logID, validFor }) => logID.equals(logId) && validFor.start <= time && time <= validFor.end)
  const undated = tlogEntries.filter((entry) => !promised.includes(entry))
  return undated.every(({ logId }) => times.every((time) => isValidAt(logId.keyId, time)))
}

/** Only for finding out why a signature was refused: the library's errors do not mention a period. */
export function withoutPeriods(material: TrustMaterial, list: AuthorityList): TrustMaterial {
  const validFor = { start: new Date(0), end: new Date('9999-12-31') }
  return { ...material, [list]: material[list].map((entry) => ({ ...entry, validFor })) }
}
