import pLimit, { type LimitFunction } from 'p-limit'
import { causesOf, StitchError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import { readManifest } from '../graph/read.ts'
import { findReferrers } from '../graph/referrers.ts'
import { attestedDigest, isAttestationEntry } from '../oci/attestation.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf, type Manifest } from '../oci/manifest.ts'
import { isIndexType, isManifestType } from '../oci/media-types.ts'
import type { Store, TargetStore } from '../stores/store.ts'
import { CopyStats } from './blob.ts'
import { CosignTags } from './cosign-tags.ts'

/** What copying referrers needs of the copy routine. */
export interface GraphCopier {
  readonly target: TargetStore
  readonly options: { readonly dryRun: boolean; readonly omit?: ((descriptor: Descriptor) => boolean) | undefined }
  copy(descriptor: Descriptor, from: Store, stats: CopyStats): Promise<void>
  /** Stores a manifest whose children are all there. */
  put(root: Manifest): Promise<void>
}

/** Copies the referrers of copied manifests to one target, and adds them to those that are there. */
export class ReferrerCopier {
  readonly #copier: GraphCopier
  readonly #cosignTags: CosignTags
  readonly #visited = new Map<Store, Set<Digest>>()
  readonly #inTurn = new Map<Digest, LimitFunction>()

  constructor(copier: GraphCopier, log: Log) {
    this.#copier = copier
    this.#cosignTags = new CosignTags(
      copier.target,
      (content, from) => copier.copy(content, from, new CopyStats()),
      log,
    )
  }

  /**
   * For the manifest, all below it, and the referrers' own referrers. BuildKit attestations that an index lists travel as
   * its entries, and need no list of referrers.
   */
  async copyReferrers(subject: Descriptor, from: Store, stats: CopyStats, skipsAttestations = false): Promise<void> {
    const { target, options } = this.#copier
    const visited = remember(this.#visited, from, () => new Set<Digest>())
    if (from === target || !isManifestType(subject.mediaType) || options.omit?.(subject)) return
    if (visited.has(subject.digest)) return
    visited.add(subject.digest)
    enforce(limits.manifests, visited.size, `${from.name}, with its referrers,`)
    const below = async (): Promise<unknown> => {
      const index = isIndexType(subject.mediaType) ? await readManifest(from, subject) : undefined
      const attested = new Set(childrenOf(index).filter(isAttestationEntry).map(attestedDigest))
      return Promise.all(
        childrenOf(index).map((child) => this.copyReferrers(child, from, stats, attested.has(child.digest))),
      )
    }
    await Promise.all([this.copyDirect(subject, from, stats, skipsAttestations), below()])
  }

  /** A root that is itself a referrer must be found from its subject, as the distribution spec asks of every push. */
  async addToSubject(root: Manifest): Promise<void> {
    const { target } = this.#copier
    const subject = root.subject?.digest
    if (!subject || target.staging) return
    await this.#copier.put(root)
    await this.#attach(subject, () => target.addReferrers(subject, [root]))
  }

  /** For the manifest alone, and the referrers' own referrers. */
  async copyDirect(subject: Descriptor, from: Store, stats: CopyStats, skipsAttestations = false): Promise<void> {
    const { target, options } = this.#copier
    if (from === target) return
    const all = await findReferrers(from, subject.digest, skipsAttestations).catch(explain)
    const found = all.filter(({ manifest }) => !options.omit?.(manifest.descriptor))
    if (found.length === 0) return
    await this.#copier.copy(subject, from, stats)
    await Promise.all(found.map(({ manifest }) => this.#copier.copy(manifest.descriptor, from, stats))).catch(explain)
    stats.referrers.push(...found)
    const referrers = found.flatMap(({ manifest, tag }) => (tag ? [] : [manifest]))
    await Promise.all([
      this.#attach(subject.digest, () =>
        Promise.all([
          referrers.length > 0 && target.addReferrers(subject.digest, referrers),
          ...found.map(({ manifest, tag }) => tag && this.#cosignTags.add(tag, manifest)),
        ]),
      ),
      ...found.map(({ manifest }) => this.copyReferrers(manifest.descriptor, from, stats)),
    ])
  }

  async #attach(subject: Digest, write: () => Promise<unknown>): Promise<void> {
    if (!this.#copier.options.dryRun) await remember(this.#inTurn, subject, () => pLimit(1))(write).catch(explain)
  }
}

function explain(error: unknown): never {
  const [cause] = causesOf(error)
  if (!cause || cause.code === 'cancelled' || cause.code === 'internal') throw error
  const remedy = `${cause.remedy ?? ''} To go on without signatures and SBOMs, set \`referrers: false\`.`.trim()
  throw new StitchError(
    cause.code,
    `The signatures, SBOMs and attestations attached to the images cannot be copied. ${cause.message}`,
    {
      remedy,
      cause,
    },
  )
}
