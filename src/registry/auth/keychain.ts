import type { Environment, Runtime } from '../../base/runtime.ts'
import { once, remember } from '../../base/tasks.ts'
import type { RepositoryName } from '../../oci/reference.ts'
import { type Credential, type CredentialSource, secretsOf } from './credential.ts'
import { credentialOf, type DockerConfig, readDockerConfigs } from './docker-config.ts'
import { askHelper } from './helper.ts'
import { matchingKeys, serverNameOf } from './key-match.ts'
import { globalHelpers } from './registries-conf.ts'

export interface Login {
  readonly registry: string
  readonly username: string
  readonly password: string
}

export interface KeychainSettings {
  readonly registryAuth: readonly Login[]
  readonly githubToken: string | undefined
  readonly timeout: number
}

/** The job's token, where it is a login for this repository. */
export function jobLogins({ host }: RepositoryName, password: string | undefined, env: Environment): Login[] {
  // The token of a GitHub Enterprise Server is not for github.com's eyes.
  const isPublicGitHub = (env.GITHUB_SERVER_URL || 'https://github.com') === 'https://github.com'
  if (host !== 'ghcr.io' || !password || !isPublicGitHub) return []
  return [{ registry: host, username: env.GITHUB_ACTOR || 'x-access-token', password }]
}

/** Finds the credentials that may fit a repository. */
export class Keychain {
  readonly #settings: KeychainSettings
  readonly #runtime: Runtime
  readonly #configs = once(() => readDockerConfigs(this.#runtime))
  readonly #globalHelpers = once(() => globalHelpers(this.#runtime.env))
  readonly #sources = new Map<string, CredentialSource>()

  constructor(settings: KeychainSettings, runtime: Runtime) {
    this.#settings = settings
    this.#runtime = runtime
  }

  /** In the order to try them. The same place is the same object, so that its tokens can be shared. */
  sourcesFor(repository: RepositoryName): CredentialSource[] {
    const logins = this.#settings.registryAuth
    return [
      ...matchingKeys(logins, ({ registry }) => registry, repository).map((login) =>
        this.#source(`entry ${logins.indexOf(login) + 1} of registry-auth`, async () => login),
      ),
      ...this.#configs().flatMap((config) => this.#fromConfig(config, repository)),
      ...this.#globalHelpers().map((helper) => this.#fromHelper(helper, repository.host)),
      ...jobLogins(repository, this.#settings.githubToken, this.#runtime.env).map((login) =>
        this.#source('github-token', async () => login),
      ),
    ]
  }

  #fromConfig(config: DockerConfig, repository: RepositoryName): CredentialSource[] {
    const matching = <T>(entries: Record<string, T> = {}): [string, T][] =>
      matchingKeys(Object.entries(entries), ([key]) => key, repository)
    // As in Docker, once a helper is in charge, `auths` of the same file is not.
    const [helperKey, helper = config.credsStore] = matching(config.credHelpers)[0] ?? []
    if (helper) {
      // Docker stores a login to Docker Hub under a URL, and Podman under the key `docker.io`.
      const servers = new Set([serverNameOf(repository.host), ...(helperKey === repository.host ? [helperKey] : [])])
      return [...servers].map((server) => this.#fromHelper(helper, server))
    }
    return matching(config.auths).map(([key, entry]) =>
      this.#source(`the entry ${key} of ${config.name}`, async () => credentialOf(entry)),
    )
  }

  #fromHelper(helper: string, server: string): CredentialSource {
    return this.#source(`docker-credential-${helper} for ${server}`, () =>
      askHelper(helper, server, this.#runtime, this.#settings.timeout),
    )
  }

  #source(name: string, load: () => Promise<Credential | undefined>): CredentialSource {
    return remember(this.#sources, name, () => ({
      name,
      load: once(async () => {
        const credential = await load()
        for (const secret of credential ? secretsOf(credential) : []) this.#runtime.log.secret(secret)
        return credential
      }),
    }))
  }
}
