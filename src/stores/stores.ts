import type { Runtime } from '../base/runtime.ts'
import { remember } from '../base/tasks.ts'
import { formatRepository, type RepositoryName } from '../oci/reference.ts'
import type { Access } from '../registry/auth/scopes.ts'
import { Registries, type RegistrySettings } from '../registry/registries.ts'
import { repositoryAt } from '../registry/repository.ts'
import type { Cache } from './cache.ts'
import { KnownContent } from './known-content.ts'
import { RepositoryStore } from './remote/repository-store.ts'
import { limitTransfers, type Transfers } from './remote/transfers.ts'

/** The stores of one run. One place is one object, so that what is known of it is shared. */
export class Stores {
  readonly registries: Registries
  /** Set when the input asks for one. */
  readonly cache: Cache | undefined
  readonly #known: KnownContent
  readonly #transfers: Transfers
  readonly #repositories = new Map<string, RepositoryStore>()

  constructor(settings: RegistrySettings, runtime: Runtime, cache?: Cache) {
    this.cache = cache
    this.#known = new KnownContent(cache)
    this.registries = new Registries(settings, runtime)
    this.#transfers = limitTransfers(settings.concurrency)
  }

  /** Opening every repository before the first request lets one token serve them all. */
  repository(name: RepositoryName, access: Access = 'pull'): RepositoryStore {
    const client = this.registries.client(name.host)
    client.expect(name.path, access)
    return remember(this.#repositories, formatRepository(name), () => {
      const services = { known: this.#known, uploader: this.registries.uploader(name.host), transfers: this.#transfers }
      return new RepositoryStore(repositoryAt(client, name.path), services)
    })
  }
}

/** What most of the core needs of a run. */
export interface RunContext extends Runtime {
  readonly stores: Stores
}
