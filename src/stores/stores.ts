import { usageError } from '../base/errors.ts'
import type { Runtime } from '../base/runtime.ts'
import { remember } from '../base/tasks.ts'
import { quote } from '../base/text.ts'
import { formatRepository, parseReference, type RepositoryName } from '../oci/reference.ts'
import type { Access } from '../registry/auth/scopes.ts'
import { Registries, type RegistrySettings } from '../registry/registries.ts'
import { repositoryAt } from '../registry/repository.ts'
import type { Cache } from './cache.ts'
import { KnownContent } from './known-content.ts'
import { isFileLocation, noteLowering } from './location.ts'
import { RepositoryStore } from './remote/repository-store.ts'

/** The stores of one run. One place is one object, so that what is known of it is shared. */
export class Stores {
  readonly registries: Registries
  /** Set when the input asks for one. */
  readonly cache: Cache | undefined
  readonly #known: KnownContent
  readonly #repositories = new Map<string, RepositoryStore>()

  constructor(settings: RegistrySettings, runtime: Runtime, cache?: Cache) {
    this.cache = cache
    this.#known = new KnownContent(cache)
    this.registries = new Registries(settings, runtime)
  }

  /** Opening every repository before the first request lets one token serve them all. */
  repository(name: RepositoryName, access: Access = 'pull'): RepositoryStore {
    const client = this.registries.client(name.host)
    client.expect(name.path, access)
    return remember(
      this.#repositories,
      formatRepository(name),
      () => new RepositoryStore(repositoryAt(client, name.path), this.#known, this.registries.uploader(name.host)),
    )
  }
}

/** What most of the core needs of a run. */
export interface RunContext extends Runtime {
  readonly stores: Stores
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
