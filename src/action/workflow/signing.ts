import { usageError } from '../../base/errors.ts'
import { isRecord, tryParseJson } from '../../base/json.ts'
import type { Environment } from '../../base/runtime.ts'
import { parseReference, type RepositoryName } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import { basicToken } from '../../registry/auth/credential.ts'
import { serverNameOf } from '../../registry/auth/key-match.ts'
import type { Login } from '../../registry/auth/keychain.ts'
import { decodePending, type PendingImage } from '../../tags/pending.ts'

/** The inputs of publish.yml that ask for signatures. */
export interface Signing {
  readonly attest: boolean
  readonly sign: boolean
}

/** Refuses, before anything is pushed, what the signing steps would fail on. */
export function requireSignable({ attest, sign }: Signing, options: Options, env: Environment): void {
  const images = options.finish === undefined ? options.group?.size : decodePending(options.finish).length
  if (attest && (images ?? 1) > 1) {
    throw usageError(
      '`attest` cannot cover a `group`: actions/attest pushes an attestation for one image only.',
      'Use `sign`, which signs every image. Or call the workflow once for each image.',
    )
  }
  if (options.dryRun || !(attest || sign) || env.ACTIONS_ID_TOKEN_REQUEST_URL) return
  const permissions = attest
    ? 'the permissions id-token, attestations and artifact-metadata, each as write'
    : 'the permission id-token: write'
  throw usageError(
    `${attest ? 'attest' : 'sign'} is set, and the job cannot sign.`,
    `Give the calling job ${permissions}.`,
  )
}

/** The logins that may fit a repository, in the order in which the action tries them. */
export type LoginsFor = (repository: RepositoryName) => Login[]

/**
 * One line for each repository: the index's reference, and then a Docker config for each login. One config for all would
 * hold only one login for a host, where each project may have its own.
 */
export function cosignOutputs(images: readonly PendingImage[], loginsFor: LoginsFor): Record<string, string> {
  const lines = images.map(({ repository: names, digest }) =>
    names.map((name) => {
      const { repository } = parseReference(name)
      const configs = loginsFor(repository).map((login) => ({
        auths: { [serverNameOf(repository.host)]: { auth: basicToken(login) } },
      }))
      return [`${name}@${digest}`, ...configs.map((config) => JSON.stringify(config))].join(' ')
    }),
  )
  return { references: lines.map(([first]) => first).join('\n'), 'all-references': lines.flat().join('\n') }
}

/**
 * actions/attest reads only Docker's own config, which docker/login-action fills. That action fails on an empty
 * password, and takes a password for Amazon ECR for an AWS key unless `ecr` is the text "false".
 */
export function attestOutputs([image]: readonly PendingImage[], loginsFor: LoginsFor): Record<string, string> {
  const [name] = image?.repository ?? []
  if (!image || !name) return {}
  const { repository } = parseReference(name)
  const [login] = loginsFor(repository)
  const item = login && { ...login, password: passwordOnOneLine(login), registry: repository.host, ecr: 'false' }
  return { 'subject-name': name, 'subject-digest': image.digest, 'subject-login': item ? JSON.stringify([item]) : '' }
}

/**
 * docker/login-action has the runner mask each line of a password, even "{". The key that goes with Google's user name
 * `_json_key` is read as JSON, and so means the same on one line.
 */
export function passwordOnOneLine({ username, password }: Login): string {
  const key = username === '_json_key' ? tryParseJson(password) : undefined
  return isRecord(key) ? JSON.stringify(key) : password
}
