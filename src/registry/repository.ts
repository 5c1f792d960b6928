import { formatRepository, type RepositoryName } from '../oci/reference.ts'
import type { RequiredAccess } from './auth/authorizer.ts'
import { type Access, repositoryScope } from './auth/scopes.ts'
import type { RegistryClient } from './client.ts'

/** One repository of a registry: what the requests of this folder are about. */
export interface Repository extends RepositoryName {
  /** `host/path` */
  readonly name: string
  readonly client: RegistryClient
  readonly pull: RequiredAccess
  readonly push: RequiredAccess
}

export function repositoryAt(client: RegistryClient, path: string): Repository {
  const need = (access: Access): RequiredAccess => ({ path, access, scopes: [repositoryScope(path, access)] })
  const { host } = client
  return { host, path, name: formatRepository({ host, path }), client, pull: need('pull'), push: need('push') }
}

/** `name:tag` or `name@digest`. */
export function referenceIn({ name }: Pick<Repository, 'name'>, tagOrDigest: string): string {
  return `${name}${tagOrDigest.includes(':') ? '@' : ':'}${tagOrDigest}`
}
