import { groupBy, uniqueBy } from '../base/collections.ts'
import { LargestFirst } from '../base/largest-first.ts'
import { inBackground } from '../base/tasks.ts'
import { cancelAtClose, mostSentEarly, smallestSentEarly } from '../stores/early-uploads.ts'
import { RepositoryStore } from '../stores/remote/repository-store.ts'
import { holderOf, isKnownToHave } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import type { PushRequest } from './copy.ts'
import { blobsBelow, type Content } from './prefetch.ts'

interface Upload extends Content {
  readonly target: RepositoryStore
}

/**
 * Sends large layers to their registries while the checks read them. The uploads stay open, so no registry has a new
 * blob until the push commits them. Whatever fails here is left for the push to do again.
 */
export class EarlySender {
  readonly #context: RunContext
  #isStopped = false

  constructor(requests: readonly PushRequest[], concurrency: number, context: RunContext) {
    this.#context = context
    // The checks need most of a registry's request slots.
    const atOnce = Math.min(mostSentEarly, Math.floor(concurrency / 4))
    if (atOnce > 0) inBackground(this.#sendAll(requests, atOnce))
  }

  /** Starts no further upload. */
  stop(): void {
    this.#isStopped = true
  }

  async #sendAll(requests: readonly PushRequest[], atOnce: number): Promise<void> {
    const needed = (await Promise.all(requests.map(neededUploads))).flat()
    for (const toRegistry of groupBy(needed, ({ target }) => target.repository.host).values()) {
      const queue = new LargestFirst(atOnce)
      for (const uploads of groupBy(toRegistry, ({ descriptor }) => descriptor.digest).values()) {
        // Where several repositories of a registry need a layer, the push sends it to one, and the others mount it.
        const [upload, ...others] = uniqueBy(uploads, ({ target }) => target)
        if (upload && others.length === 0) inBackground(queue.run(upload.descriptor.size, () => this.#send(upload)))
      }
    }
  }

  async #send({ descriptor, store, target }: Upload): Promise<void> {
    if (this.#isStopped) return
    const isAtHand = store instanceof RepositoryStore ? await store.keepLayer(descriptor) : true
    if (this.#isStopped || !isAtHand) return
    const upload = target.uploadEarly({ size: descriptor.size, open: () => store.blob(descriptor) })
    if (!upload) return
    cancelAtClose(upload, this.#context)
    target.noteEarlyUpload(descriptor, upload)
    await upload.isSent
  }
}

/** The large layers that the target lacks, and cannot mount. */
async function neededUploads({ store: target, parts }: PushRequest): Promise<Upload[]> {
  if (!(target instanceof RepositoryStore)) return []
  const large = (await blobsBelow(parts)).filter(({ descriptor }) => descriptor.size >= smallestSentEarly)
  const uploads = large.map(async ({ descriptor, store: source }): Promise<Upload[]> => {
    const store = await holderOf(source, descriptor)
    if (target.canMountFrom(store) || target.hasEarlyUpload(descriptor)) return []
    return (await isKnownToHave(target, descriptor)) ? [] : [{ descriptor, store, target }]
  })
  return (await Promise.all(uploads)).flat()
}
