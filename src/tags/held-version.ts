import { hasCode } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { remember } from '../base/tasks.ts'
import { isContainerImage, readConfig, readManifest } from '../graph/read.ts'
import { ociPrefix } from '../oci/annotations.ts'
import { isAttestationEntry } from '../oci/attestation.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf, type Manifest } from '../oci/manifest.ts'
import type { CurrentTag, Store, TargetStore } from '../stores/store.ts'
import { splitName } from './targets.ts'
import { asDenial } from './unread-tags.ts'
import {
  bySpecificity,
  compareVersions,
  isAliasOf,
  isSameVariant,
  parseVersion,
  type TagVersion,
  type Version,
} from './version.ts'

const versionKey = `${ociPrefix}version`
const [firstBatch, largestBatch] = [4, 64]

/** A manifest, and the store that has what lies below it. */
export interface Content {
  readonly root: Manifest
  readonly store: Store
}

export interface VersionQuestion extends TagVersion {
  readonly store: TargetStore
  readonly name: string
  readonly current: CurrentTag
  /** What the tag is to hold. */
  readonly next: Content
}

export interface HeldVersion {
  readonly version: Version
  /** Completes "as … says". */
  readonly evidence: string
}

/** Finds out which version tags hold. It lists each repository once, so one serves for one moment. */
export class HeldVersions {
  readonly #listings = new Map<TargetStore, Promise<string[] | undefined>>()
  readonly #digests = new Map<string, Promise<Digest | undefined>>()

  /** Only a version that can be compared with the wanted one counts. */
  async find(question: VersionQuestion): Promise<HeldVersion | undefined> {
    return (await this.#byTags(question)) ?? statedVersion(question)
  }

  async #byTags({ store, name, current, version: wanted, variant }: VersionQuestion): Promise<HeldVersion | undefined> {
    const names = (await remember(this.#listings, store, () => store.listTags().catch(unlessUnreadable))) ?? []
    const own = parseVersion(splitName(name).tag)
    const isInRange = (version: Version): number => Number(own !== undefined && isAliasOf(own, version))
    // What `1.4` holds is most likely among 1.4.*, and what `latest` holds is among the latest.
    const candidates = names
      .flatMap((each) => {
        const version = parseVersion(splitName(each).tag)
        return version && isSameVariant(version.variant, variant) && isTelling(version, wanted)
          ? [{ name: each, version }]
          : []
      })
      .sort((a, b) => isInRange(b.version) - isInRange(a.version) || bySpecificity(a.version, b.version))
      .slice(0, limits.tags.max)
    for (let size = firstBatch; candidates.length > 0; size = Math.min(largestBatch, size * 4)) {
      const batch = candidates.splice(0, size)
      const digests = await Promise.all(batch.map((each) => this.#digestUnder(store, each.name)))
      const found = batch[digests.indexOf(current.digest)]
      if (found) return { version: found.version, evidence: `the tag ${found.name}` }
    }
    return undefined
  }

  #digestUnder(store: TargetStore, name: string): Promise<Digest | undefined> {
    return remember(this.#digests, store.locate(name), () => store.digestUnder(name).catch(unlessUnreadable))
  }
}

function isTelling(version: Version, wanted: Version): boolean {
  return !isAliasOf(version, wanted) && compareVersions(version, wanted) !== undefined
}

const statements = {
  'its version annotation': async ({ root }: Content): Promise<string | undefined> => root.annotations[versionKey],
  'its version label': versionLabel,
}

async function statedVersion({ current, next, version: wanted }: VersionQuestion): Promise<HeldVersion | undefined> {
  for (const [evidence, read] of Object.entries(statements)) {
    const versionOf = async (content: () => Content): Promise<Version | undefined> => {
      try {
        return parseVersion((await read(content())) ?? '')
      } catch (error) {
        return unlessUnreadable(error)
      }
    }
    const version = await versionOf(() => ({ root: current.read(), store: current.store }))
    if (!version || !isTelling(version, wanted)) continue
    // Ubuntu's images have such a label, which all that is built on them inherits. The new images show whose it is.
    const own = await versionOf(() => next)
    if (!own || own.numbers.every((number, at) => number === (wanted.numbers[at] ?? 0))) return { version, evidence }
  }
  return undefined
}

async function versionLabel({ root, store }: Content, depth = 1): Promise<string | undefined> {
  if (isContainerImage(root)) return (await readConfig(store, root)).config?.Labels?.[versionKey]
  const first = childrenOf(root).find((child) => !isAttestationEntry(child))
  if (!first || depth > limits.depth.max) return undefined
  return versionLabel({ root: await readManifest(store, first), store }, depth + 1)
}

/** For `catch`: what is gone, broken or denied tells nothing. An outage is still thrown. */
function unlessUnreadable(error: unknown): undefined {
  if (!hasCode(error, 'not-found', 'invalid')) asDenial(error)
  return undefined
}
