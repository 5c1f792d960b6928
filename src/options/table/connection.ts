import { usageError } from '../../base/errors.ts'
import { quote } from '../../base/text.ts'
import { parseDuration, parseSize } from '../../base/units.ts'
import { canonicalHost, isHost } from '../../oci/reference.ts'
import { list, optional, text, toggle, value, wholeNumber } from '../kinds.ts'
import { commandNames as commands, type Option } from '../option.ts'
import { loginList } from '../registry-auth.ts'

function parseHost(written: string): string {
  const host = written.replace(/^http:\/\/|\/$/g, '')
  if (isHost(host)) return canonicalHost(host)
  throw usageError(
    `${quote(written.replace(/[^/]*@/, '***@'))} is not a host.`,
    'Write it as in image references, with its port: registry.internal:5000.',
  )
}

function positive(parse: (text: string) => number): (text: string) => number {
  return (written) => {
    const amount = parse(written)
    if (amount > 0) return amount
    throw usageError(`${quote(written)} is too small.`, 'It must be more than zero.')
  }
}

export const connectionOptions = {
  registryAuth: {
    kind: loginList,
    commands,
    placeholder: 'YAML',
    description:
      'Logins, as a YAML list of `{registry, username, password}`. They are tried before the logins in the Docker config, which is read automatically.',
  },
  githubToken: {
    kind: text,
    commands,
    actionDefault: '${{ github.token }}',
    placeholder: 'TOKEN',
    description:
      'The token for pull-request comments, and for ghcr.io when no other login works. When empty, the environment variable `GITHUB_TOKEN` is used.',
  },
  plainHttp: {
    kind: list(parseHost),
    commands,
    placeholder: 'HOST',
    description:
      'Hosts to speak to without TLS, each with its port. `localhost`, `127.0.0.0/8` and `::1` need no listing: TLS is tried first, then plain HTTP.',
  },
  concurrency: {
    kind: value(wholeNumber(1, 256)),
    commands,
    default: '48',
    placeholder: 'N',
    description: 'The most requests to send to one host at the same time.',
  },
  chunkSize: {
    kind: optional(positive(parseSize)),
    commands,
    placeholder: 'SIZE',
    description:
      'Upload in chunks of this size, such as `16MiB`. Otherwise a blob is one request, unless the registry refuses that.',
  },
  timeout: {
    kind: value(positive(parseDuration)),
    commands,
    default: '60s',
    placeholder: 'TIME',
    description: 'How long one request may make no progress.',
  },
  retries: {
    kind: value(wholeNumber(0, 100)),
    commands,
    default: '7',
    placeholder: 'N',
    description: 'How many times a request is retried after a temporary failure.',
  },
  summary: {
    kind: toggle,
    commands,
    default: 'true',
    description: 'Write the job summary (in the action only).',
  },
} satisfies Record<string, Option>
