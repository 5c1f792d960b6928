import { uniqueBy } from '../../base/collections.ts'
import { usageError } from '../../base/errors.ts'
import type { Environment } from '../../base/runtime.ts'
import { parseReference } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import { matchingKeys } from '../../registry/auth/key-match.ts'
import { jobLogins, type Login } from '../../registry/auth/keychain.ts'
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

export function subjectOutputs(images: readonly PendingImage[]): Record<string, string> {
  const references = images.map(({ repository, digest }) => repository.map((name) => `${name}@${digest}`))
  return {
    references: references.map(([first]) => first).join('\n'),
    'all-references': references.flat().join('\n'),
    'subject-name': images[0]?.repository[0] ?? '',
    'subject-digest': images[0]?.digest ?? '',
  }
}

/**
 * For docker/login-action, since cosign and actions/attest read only Docker's config. That action fails on an empty
 * password, and takes a password for Amazon ECR for an AWS key unless `ecr` is the text "false".
 */
export function loginsFor(
  images: readonly PendingImage[],
  logins: readonly Login[],
  jobToken: string,
  env: Environment,
): object[] {
  const found = images
    .flatMap(({ repository }) => repository)
    .flatMap((name) => {
      const { repository } = parseReference(name)
      const [login] = [
        ...matchingKeys(logins, ({ registry }) => registry, repository),
        ...jobLogins(repository, jobToken, env),
      ]
      return login ? [{ ...login, registry: repository.host, ecr: 'false' }] : []
    })
  return uniqueBy(found, ({ registry }) => registry)
}
