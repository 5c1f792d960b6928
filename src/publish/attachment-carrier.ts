import pLimit, { type LimitFunction } from 'p-limit'
import { causesOf, StitchError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import { type Attachment, findAttachments } from '../graph/attachments.ts'
import { readManifest } from '../graph/read.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { isIndexType, isManifestType } from '../oci/media-types.ts'
import { isHeld, type Store } from '../stores/store.ts'
import type { Copier } from './copier.ts'
import { appendLayers, newLayers } from './cosign-merge.ts'
import type { Tally } from './tally.ts'

/** Takes what is attached to copied manifests along to one target, and adds it to what is attached there. */
export class AttachmentCarrier {
  readonly #copier: Copier
  readonly #log: Log
  readonly #visited = new Map<Store, Set<Digest>>()
  readonly #inTurn = new Map<Digest, LimitFunction>()

  constructor(copier: Copier, log: Log) {
    this.#copier = copier
    this.#log = log
  }

  /** For the manifest, all below it, and the attachments' own attachments. */
  async carry(subject: Descriptor, from: Store, tally: Tally): Promise<void> {
    const { target, settings } = this.#copier
    const visited = remember(this.#visited, from, () => new Set<Digest>())
    if (
      from === target ||
      visited.has(subject.digest) ||
      !isManifestType(subject.mediaType) ||
      settings.omit?.(subject)
    )
      return
    visited.add(subject.digest)
    enforce(limits.manifests, visited.size, `${from.name}, with its referrers,`)
    const below = async (): Promise<unknown> => {
      const index = isIndexType(subject.mediaType) ? await readManifest(from, subject) : undefined
      return index?.kind === 'index' && Promise.all(index.manifests.map((child) => this.carry(child, from, tally)))
    }
    await Promise.all([this.#carryOwn(subject, from, tally), below()])
  }

  async #carryOwn(subject: Descriptor, from: Store, tally: Tally): Promise<void> {
    const { target, settings } = this.#copier
    const found = await findAttachments(from, subject.digest).catch(explain)
    if (found.length === 0) return
    await this.#copier.copy(subject, from, tally)
    await Promise.all(found.map(({ manifest }) => this.#copier.copy(manifest.descriptor, from, tally))).catch(explain)
    tally.attachments.push(...found)
    const attach = async (): Promise<unknown> => {
      const referrers = found.flatMap(({ manifest, tag }) => (tag ? [] : [manifest]))
      const tagged = found.map((attachment) => attachment.tag && this.#mergeTag(attachment.tag, attachment, tally))
      return Promise.all([referrers.length > 0 && target.addReferrers(subject.digest, referrers), ...tagged]).catch(
        explain,
      )
    }
    await Promise.all([
      settings.dryRun || remember(this.#inTurn, subject.digest, () => pLimit(1))(attach),
      ...found.map(({ manifest }) => this.carry(manifest.descriptor, from, tally)),
    ])
  }

  async #mergeTag(name: string, { manifest }: Attachment, tally: Tally): Promise<void> {
    const { target } = this.#copier
    const held = await target.current(name)
    if (isHeld(held, manifest) && target.remote) return
    if (!held) return target.tag({ name, manifest })
    const present = held.read()
    await this.#copier.copy(present.descriptor, held.store, tally)
    const merged = await this.#merge(name, present, manifest, tally)
    if (merged !== present || !target.remote) await target.tag({ name, manifest: merged })
  }

  async #merge(name: string, present: Manifest, incoming: Manifest, tally: Tally): Promise<Manifest> {
    const added = present.kind === 'image' && incoming.kind === 'image' ? newLayers(present, incoming) : undefined
    if (added?.length === 0) return present
    // cosign reads an SBOM only from a manifest of one layer.
    if (!added || present.kind !== 'image' || name.endsWith('.sbom')) {
      this.#log.warning(
        `${this.#copier.target.locate(name)} differs from the source's, and the two cannot be merged. It stays as it is.`,
      )
      return present
    }
    const { manifest, config, store } = appendLayers(present, added)
    await this.#copier.copy(config, store, tally)
    return manifest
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
