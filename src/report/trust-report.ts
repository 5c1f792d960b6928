import { compareText, groupBy, uniqueBy } from '../base/collections.ts'
import { titleOf } from '../graph/source.ts'
import { shortDigest } from '../oci/digest.ts'
import { describeEvidence } from '../trust/evidence.ts'
import type { Build, ImageTrust } from '../trust/image-trust.ts'
import type { SignatureResult } from '../trust/verifier.ts'
import type { Block, Inline } from './document.ts'

export type Fact = [name: string, value: string]

function known(facts: [string, string | undefined][]): Fact[] {
  return facts.flatMap(([name, value]): Fact[] => (value ? [[name, value]] : []))
}

export function signerFacts({ key, signer }: Pick<SignatureResult, 'key' | 'signer'>): Fact[] {
  return known([
    ['Key', key],
    ['Signer', signer?.identity],
    ['Issuer', signer?.issuer],
    ['Source repository', signer?.sourceRepository],
    ['Ref', signer?.ref],
    ['Commit', signer?.commit],
    ['Workflow', signer?.workflow],
    ['Run', signer?.run],
    ['Log time', signer?.logTime],
  ])
}

export function buildFacts(build: Build | undefined): Fact[] {
  return known([
    ['Built by', build?.builder],
    ['Build type', build?.buildType],
    ['Built from', build?.source],
    ['Built at revision', build?.revision],
    ['Built with', build?.recipe],
    ['Build run', build?.run],
  ]).map(([name, value]) => [build?.verified ? name : `${name} (unverified)`, value])
}

/** One section for sources that were verified one by one. */
export function sourceTrustBlocks(images: readonly ImageTrust[]): Block[] {
  const distinct = uniqueBy(images, ({ entry }) => `${entry.source.label} ${entry.descriptor.digest}`)
  return trustBlocks(distinct.sort((a, b) => compareText(a.entry.source.label, b.entry.source.label)))
}

/** Images of which the same is known share one table. */
export function trustBlocks(imageTrusts: readonly ImageTrust[]): Block[] {
  if (imageTrusts.length === 0) return []
  const rows = imageTrusts.map(({ entry, evidence }) => [
    titleOf(entry),
    { code: entry.source.label },
    { code: shortDigest(entry.descriptor.digest) },
    `${evidence ? '✅' : '❌'} ${describeEvidence(evidence?.through, evidence?.signatures[0]?.subject)}`,
  ])
  const described = imageTrusts.map(({ entry, evidence, build }) => {
    const signers = uniqueBy((evidence?.signatures ?? []).map(signerFacts), (facts) => JSON.stringify(facts))
    return { title: titleOf(entry), facts: [...signers.flat(), ...buildFacts(build)] }
  })
  const details = [...groupBy(described, ({ facts }) => JSON.stringify(facts)).values()]
    .filter(([{ facts }]) => facts.length > 0)
    .map((alike) => ({
      table: { head: ['About', alike.map(({ title }) => title).join(', ')], rows: alike[0].facts.map(factRow) },
    }))
  return [{ heading: 'Trust' }, { table: { head: ['Image', 'Pulled from', 'Digest', 'Trust'], rows } }, ...details]
}

/** Only a URL from a verified certificate becomes a link. */
function factRow([name, value]: Fact): Inline[] {
  return [name, name === 'Run' || name === 'Source repository' ? { link: value, text: value } : { code: value }]
}
