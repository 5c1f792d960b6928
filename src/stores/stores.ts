import type { CompressionSetting } from '../base/compression.ts'
import { usageError } from '../base/errors.ts'
import type { Runtime } from '../base/runtime.ts'
import { remember } from '../base/tasks.ts'
import { quote } from '../base/text.ts'
import { formatRepository, parseReference, type RepositoryName } from '../oci/reference.ts'
import type { Access } from '../registry/auth/scopes.ts'
import type { Network } from '../registry/net/network.ts'
import { Registries, type RegistrySettings } from '../registry/registries.ts'
import { repositoryAt } from '../registry/repository.ts'
import type { Cache } from './cache.ts'
import { KnownContent } from './known-content.ts'
import { LayerDownloads } from './layer-downloads.ts'
import { isFileLocation, noteLowering } from './location.ts'
import { RepositoryStore } from './remote/repository-store.ts'

/** The stores of one run. One place is one object, so that what is known of it is shared. */
export class Stores {
  readonly registries: Registries
  /** Set when the input asks for one. */
  readonly cache: Cache | undefined
  /** For the layers that this run compresses. */
  readonly compression: CompressionSetting | undefined
  readonly layers: LayerDownloads
  readonly #known: KnownContent
  readonly #closers: (() => Promise<unknown>)[] = []
  readonly #repositories = new Map<string, RepositoryStore>()

  constructor(
    settings: RegistrySettings & { compression?: CompressionSetting | undefined },
    network: Network,
    cache?: Cache,
  ) {
    this.cache = cache
    this.compression = settings.compression
    this.layers = new LayerDownloads(network.runtime)
    this.#known = new KnownContent(cache)
    this.registries = new Registries(settings, network)
  }

  /** Registers a clean-up that needs a registry, and so must come before the run's signal ends all requests. */
  beforeClose(cleanUp: () => Promise<unknown>): void {
    this.#closers.push(cleanUp)
  }

  async close(): Promise<void> {
    await Promise.all([this.cache?.close(), ...this.#closers.map((cleanUp) => cleanUp())])
  }

  /** After a wait: the tags that were resolved before it are looked up again. */
  forgetTags(): void {
    for (const store of this.#repositories.values()) store.forgetTags()
  }

  /** Opening every repository before the first request lets one token serve them all. */
  repository(name: RepositoryName, access: Access = 'pull'): RepositoryStore {
    const client = this.registries.client(name.host)
    client.expect(name.path, access)
    return remember(
      this.#repositories,
      formatRepository(name),
      () =>
        new RepositoryStore(
          repositoryAt(client, name.path),
          this.#known,
          this.layers,
          this.registries.uploader(name.host),
        ),
    )
  }
}

/** What most of the core needs of a run. */
export interface RunContext extends Runtime {
  readonly stores: Stores
  /** Where the layers that are compressed for these sources will be pushed, if that is known. */
  readonly layerTarget?: RepositoryStore | undefined
}

export function openRepository(text: string, access: Access, { stores, log }: RunContext): RepositoryStore {
  if (isFileLocation(text))
    throw usageError(`${quote(text)} is a file, where a repository is needed.`, 'A file to write goes into `tags`.')
  const reference = parseReference(text)
  if (reference.tag || reference.digest) {
    throw usageError(
      `The repository ${quote(text)} has a ${reference.tag ? 'tag' : 'digest'}.`,
      'Give host/repository alone. Tags go into `tags`.',
    )
  }
  noteLowering(reference, log)
  return stores.repository(reference.repository, access)
}
