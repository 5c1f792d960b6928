import type { Environment } from '../base/runtime.ts'
import { formatDuration } from '../base/units.ts'
import { isManifestType } from '../oci/media-types.ts'

export interface FailureFacts {
  host: string
  writing: boolean
  /** Of what was sent. */
  mediaType: string | undefined
  /** Where the credentials that were tried came from; empty for none. */
  login: readonly string[]
  env: Environment
  status: number
  /** The registry's codes and messages. */
  text: string
  html: boolean
  /** Whether the answer is from where the registry redirected to, such as its storage. */
  redirected: boolean
  /** In milliseconds. */
  retryAfter: number | undefined
  header(name: string): string | undefined
}

const denied = ({ status }: FailureFacts): boolean => status === 401 || status === 403

export function isImmutableTag({ writing, text, status }: FailureFacts): boolean {
  return (
    writing &&
    (status === 412 ||
      /immutab|overwrit|TAG_INVALID.*exists|not allow updating|redeploy|DISALLOWED_OPERATION/i.test(text))
  )
}

/** GHCR's secondary rate limit is a 403 that reads like a denial, and lasts minutes. */
export function isLongRateLimit({ status, text }: Pick<FailureFacts, 'status' | 'text'>): boolean {
  return status === 403 && /rate.?limit|too many requests/i.test(text)
}

export function isOutOfQuota({ status, text, header }: FailureFacts): boolean {
  return status === 429 && (/pull rate limit/i.test(text) || /^0;w=\d{4}/.test(header('ratelimit-remaining') ?? ''))
}

/** Remedies for a failed request. The first row that applies is the likely fix. */
const advice: [applies: (facts: FailureFacts) => unknown, fix: (facts: FailureFacts) => string][] = [
  [
    isLongRateLimit,
    () =>
      'This is a limit on the rate of requests, not a lack of permission. Run it again in some minutes, with fewer jobs at once or a lower `concurrency`.',
  ],
  [
    ({ status }) => status === 413,
    () =>
      'The registry, or a proxy before it, caps request bodies. Set `chunk-size` below that cap, or have it raised.',
  ],
  [
    ({ html, status }) => (html && status < 500 && status !== 429) || status === 407,
    ({ host }) =>
      `That answer is from a proxy, firewall or login page, not a registry. Check HTTPS_PROXY, NO_PROXY, and that ${host} is the registry's host.`,
  ],
  [
    (facts) => facts.redirected && denied(facts),
    ({ host }) =>
      `${host} sent the request on to that host, which gets no credentials. Check that no firewall blocks it, and the registry's storage settings.`,
  ],
  [
    ({ writing, text }) => writing && /changing .*media.?type/i.test(text),
    () =>
      'This registry does not let a tag change its media type, as from one image to an index. Publish under a new tag, or delete this one first.',
  ],
  [
    isImmutableTag,
    () => 'The registry keeps this tag immutable, and it holds another digest. Publish under a new tag.',
  ],
  [
    isOutOfQuota,
    ({ login }) =>
      `Docker Hub's pull quota is used up. ${login.length ? 'Wait for it to refill, or use a paid account' : 'Log in for a larger one'}; \`cache: true\` spends less of it.`,
  ],
  [
    ({ status }) => status === 429,
    ({ retryAfter }) =>
      `The registry is limiting requests${retryAfter ? `, and asks to wait ${formatDuration(retryAfter)}` : ''}. Lower \`concurrency\`, or run it again later.`,
  ],
  [
    ({ status }) => status === 412,
    () =>
      "A policy of the registry, such as one on signatures or vulnerabilities, blocks this image. See the project's settings.",
  ],
  [
    (facts) => denied(facts) && facts.writing && isReadOnlyRun(facts.env),
    ({ login }) =>
      `${login.length ? `Tried ${login.join(', then ')}.` : 'You are not logged in.'} Pull requests from forks and Dependabot get a read-only token and no secrets: use \`command: check\` on archives there. Otherwise log in with an account that may push; for ghcr.io the job needs \`permissions: packages: write\`.`,
  ],
  [
    (facts) => denied(facts) && facts.login.length === 0,
    ({ host }) =>
      `You are not logged in to ${host}. Log in first (docker/login-action, \`docker login\`) or set \`registry-auth\`. A login there is skipped if its password is empty. Some registries give the same answer for a repository that does not exist.`,
  ],
  [
    (facts) =>
      denied(facts) && (facts.host === 'ghcr.io' || /permission_denied|installation not allowed/.test(facts.text)),
    ({ writing, login }) =>
      `Tried ${login.join(', then ')}. The job needs \`permissions: packages: ${writing ? 'write' : 'read'}\`, and the package must grant this repository access in its settings. A fork's token is always read-only.`,
  ],
  [
    denied,
    ({ writing, login }) =>
      `Tried ${login.join(', then ')}. Check that the credentials are current, that the account may ${writing ? 'push to' : 'pull from'} this repository, and its spelling.`,
  ],
  [
    ({ writing, text }) => writing && text.includes('NAME_UNKNOWN'),
    () =>
      'This registry does not create repositories on push. Create it first; on Amazon ECR, with `aws ecr create-repository`.',
  ],
  [
    ({ writing, text }) => writing && text.includes('BLOB_UNKNOWN'),
    () =>
      'The registry does not see content that it was just given, or has removed it. Run it again with `verify: true`, which checks every blob.',
  ],
  [
    ({ mediaType = '', text, status }) =>
      isManifestType(mediaType) && (status === 415 || /MANIFEST_INVALID|UNSUPPORTED/.test(text)),
    ({ mediaType }) =>
      `The registry refuses this manifest or its media type, ${mediaType}. Some take no Docker images in an OCI index (build with OCI media types, or set \`format: docker\`), no attestations (\`attestations: false\`), or no nested index (\`create\` flattens one).`,
  ],
  [
    ({ status }) => status >= 500 || status === 408,
    () => 'The registry is failing. Run it again later: what was already sent is not sent twice.',
  ],
  [({ status }) => status === 404, () => 'Check the spelling, and that a clean-up has not removed it.'],
]

function isReadOnlyRun(env: Environment): boolean {
  return env.GITHUB_EVENT_NAME === 'pull_request' || env.GITHUB_ACTOR === 'dependabot[bot]'
}

export const noAdvice = 'Run it with --verbose or step debugging to see each request.'

export function adviceFor(facts: FailureFacts): string {
  const fix = advice.find(([applies]) => applies(facts))?.[1]
  return fix?.(facts) ?? noAdvice
}
