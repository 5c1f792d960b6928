import { compareText, uniqueBy } from '../base/collections.ts'
import type { Entry } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { serialize } from '../oci/manifest.ts'
import { comparePlatforms, platformIdentity } from '../oci/platform.ts'

const noPlatform = { os: '~', architecture: '' }

/**
 * Each entry once: images by platform, then artifacts, then attestations in their images' order.
 * Nothing here may depend on the order of the sources, and index digests depend on all of it.
 */
export function orderEntries(entries: readonly Entry[]): Entry[] {
  // Of two descriptions of one thing, the fuller one stays.
  const described = entries.map((entry) => ({ entry, json: serialize(entry.descriptor) }))
  described.sort((a, b) => b.json.length - a.json.length || compareText(a.json, b.json))
  const distinct = uniqueBy(
    described.map(({ entry }) => entry),
    identityOf,
  ).sort((a, b) => compareText(identityOf(a), identityOf(b)))
  const having = (role: Entry['role']): Entry[] => distinct.filter((entry) => entry.role === role)
  const images = having('image').sort((a, b) =>
    comparePlatforms(a.descriptor.platform ?? noPlatform, b.descriptor.platform ?? noPlatform),
  )
  const positions = new Map<string | undefined, number>(images.map(({ descriptor }, at) => [descriptor.digest, at]))
  const positionOf = ({ descriptor }: Entry): number => positions.get(attestedDigest(descriptor)) ?? images.length
  return [...images, ...having('artifact'), ...having('attestation').sort((a, b) => positionOf(a) - positionOf(b))]
}

function identityOf({ role, descriptor }: Entry): string {
  return [
    descriptor.digest,
    role,
    platformIdentity(descriptor.platform ?? noPlatform),
    attestedDigest(descriptor),
  ].join(' ')
}
