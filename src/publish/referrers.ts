import pLimit, { type LimitFunction } from 'p-limit'
import { causesOf, StitchError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import { readManifest } from '../graph/read.ts'
import { findReferrers } from '../graph/referrers.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf, type Manifest } from '../oci/manifest.ts'
import { isIndexType, isManifestType } from '../oci/media-types.ts'
import type { Store } from '../stores/store.ts'
import type { Copier } from './copier.ts'
import { CosignTags } from './cosign-tags.ts'
import type { CopyStats } from './tally.ts'

/** Takes what is attached to copied manifests along to one target, and adds it to what is attached there. */
export class ReferrerCopier {
  readonly #copier: Copier
  readonly #cosignTags: CosignTags
  readonly #visited = new Map<Store, Set<Digest>>()
  readonly #inTurn = new Map<Digest, LimitFunction>()

  constructor(copier: Copier, log: Log) {
    this.#copier = copier
    this.#cosignTags = new CosignTags(copier, log)
  }

  /** For the manifest, all below it, and the attachments' own attachments. */
  async carry(subject: Descriptor, from: Store, stats: CopyStats): Promise<void> {
    const { target, settings } = this.#copier
    const visited = remember(this.#visited, from, () => new Set<Digest>())
    if (from === target || !isManifestType(subject.mediaType) || settings.omit?.(subject)) return
    if (visited.has(subject.digest)) return
    visited.add(subject.digest)
    enforce(limits.manifests, visited.size, `${from.name}, with its referrers,`)
    const below = async (): Promise<unknown> => {
      const index = isIndexType(subject.mediaType) ? await readManifest(from, subject) : undefined
      return Promise.all(childrenOf(index).map((child) => this.carry(child, from, stats)))
    }
    await Promise.all([this.#carryOwn(subject, from, stats), below()])
  }

  /** A root that is itself a referrer must be found from its subject, as the distribution spec asks of every push. */
  async announce(root: Manifest): Promise<void> {
    const { target } = this.#copier
    const subject = root.subject?.digest
    if (!subject || !target.remote) return
    await this.#copier.put(root)
    await this.#attach(subject, () => target.addReferrers(subject, [root]))
  }

  async #carryOwn(subject: Descriptor, from: Store, stats: CopyStats): Promise<void> {
    const { target, settings } = this.#copier
    const all = await findReferrers(from, subject.digest).catch(explain)
    const found = all.filter(({ manifest }) => !settings.omit?.(manifest.descriptor))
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
      ...found.map(({ manifest }) => this.carry(manifest.descriptor, from, stats)),
    ])
  }

  async #attach(subject: Digest, write: () => Promise<unknown>): Promise<void> {
    if (!this.#copier.settings.dryRun) await remember(this.#inTurn, subject, () => pLimit(1))(write).catch(explain)
  }
}

function explain(error: unknown): never {
  const [cause] = causesOf(error)
  if (!cause || cause.code === 'cancelled' || cause.code === 'internal') throw error
  const remedy = `${cause.remedy ?? ''} To go on without signatures and SBOMs, set \`referrers: false\`.`.trim()
  throw new StitchError(cause.code, `What is attached to the images cannot be taken along. ${cause.message}`, {
    remedy,
    cause,
  })
}
