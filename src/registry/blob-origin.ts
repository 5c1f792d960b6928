import type { Network } from './net/network.ts'

/** Where a registry's blobs come from: itself, or the storage that it redirects to. The latest download shows which. */
export class BlobOrigin {
  readonly #network: Network
  #url: URL | undefined
  #wanted = 0

  constructor(network: Network) {
    this.#network = network
  }

  isOtherThan({ origin }: URL): boolean {
    return this.#url !== undefined && this.#url.origin !== origin
  }

  /** `url` has passed the guard. */
  readonly learn = (url: URL): void => {
    this.#url = url
    this.warm(this.#wanted)
  }

  /** Connects for this many large downloads, as soon as it is known where to. */
  warm(downloads: number): void {
    this.#wanted = this.#url ? 0 : downloads
    if (this.#url) this.#network.route(this.#url).warm({ small: 0, bulk: downloads })
  }
}
