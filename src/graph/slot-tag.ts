import { compareText } from '../base/collections.ts'
import { digestOf, hexOf } from '../oci/digest.ts'
import { type Platform, platformIdentity } from '../oci/platform.ts'

/** What the jobs of one `join` have in common. */
export interface JoinIdentity {
  readonly key: string
  /** Full references. */
  readonly tags: readonly string[]
  readonly platforms: readonly Platform[]
}

/** `join-HASH-PLATFORM`. A stored format: jobs of different releases must find each other's slots. */
export function slotTag(join: JoinIdentity, platform: Platform): string {
  const hash = joinHash(join)
  const identity = platformIdentity(platform)
  const slug = identity.replace(/[^a-z0-9.]+/g, '-').slice(0, 60)
  // Only a plain platform can be read back from its slug; any other gets a hash, so that no two share a slot.
  const isPlain = /^[a-z0-9]+(\/[a-z0-9.]+)+$/.test(identity) && identity.length < 60
  return `join-${hash}-${slug}${isPlain ? '' : `_${shortHash(identity)}`}`
}

export function joinHash({ key, tags, platforms }: JoinIdentity): string {
  const set = (items: readonly string[]): string[] => [...new Set(items)].sort(compareText)
  return shortHash(JSON.stringify([key, set(tags), set(platforms.map(platformIdentity))]))
}

export function isSlotTag(tag: string): boolean {
  return /^join-[0-9a-f]{20}-/.test(tag)
}

function shortHash(text: string): string {
  return hexOf(digestOf(text)).slice(0, 20)
}
