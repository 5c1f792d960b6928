import { usageError } from '../base/errors.ts'
import { quote, splitOnce } from '../base/text.ts'

export interface KeySigner {
  readonly keyFile: string
}

/** `identity` and `sourceRepository` are patterns. */
export interface KeylessSigner {
  readonly identity: string
  readonly issuer: string
  readonly sourceRepository: string | undefined
  /** Whether a verified timestamp is enough, with no entry in a transparency log. */
  readonly isLogOptional: boolean
}

export type Signer = KeySigner | KeylessSigner

/** The options that verification goes by. */
export interface TrustSettings {
  readonly signers: readonly Signer[]
  readonly trustedRoot: string | undefined
}

const forms =
  'Write `key=PEM-FILE`, or `identity=PATTERN issuer=URL` with an optional `source-repository=URL` and `log=optional`.'
const keylessFields = ['identity', 'issuer', 'source-repository', 'log']

/** `trusted-root` alone counts, so that it is refused rather than ignored. */
export function wantsTrust({ signers, trustedRoot }: TrustSettings): boolean {
  return signers.length > 0 || trustedRoot !== undefined
}

export function parseSigner(item: string): Signer {
  const line = item.trim()
  // It may be a private key, so it is not quoted.
  if (line.includes('-----BEGIN'))
    throw usageError('It holds a key itself.', 'Save the public key in a file, and write `key=FILE`.')
  if (!line.startsWith('key=')) return parseKeyless(line)
  const keyFile = line.slice('key='.length).trim()
  if (!keyFile || /\s(key|identity|issuer|source-repository)=/.test(keyFile))
    throw usageError(`${quote(line)} is not one signer.`, `${forms} Give each signer a line of its own.`)
  if (/\slog=/.test(keyFile))
    throw usageError(`${quote(line)} has log=, which is for \`identity=\`.`, 'Leave it out: a key needs no log entry.')
  if (/^\w{2,}:\/\//.test(keyFile)) {
    throw usageError(
      `${quote(keyFile)} is not a file.`,
      'Save the public key in one, for example with `cosign public-key --key URI`.',
    )
  }
  return { keyFile }
}

function parseKeyless(line: string): KeylessSigner {
  const fields = new Map<string, string>()
  for (const word of line.split(/\s+/)) {
    const [name, value] = splitOnce(word, '=')
    if (!keylessFields.includes(name) || !value) throw usageError(`${quote(word)} is no part of a signer.`, forms)
    if (fields.has(name)) throw usageError(`${quote(line)} has ${name}= twice.`, 'Give each signer a line of its own.')
    fields.set(name, value)
  }
  const [identity, issuer, sourceRepository, log = 'required'] = keylessFields.map((name) => fields.get(name))
  if (!identity) throw usageError(`${quote(line)} has no identity.`, forms)
  if (!issuer || issuer.includes('*') || !/^https?:\/\/./.test(issuer)) {
    throw usageError(
      `${quote(line)} needs the exact URL of its issuer, since any issuer could claim that identity.`,
      'For GitHub Actions, write issuer=https://token.actions.githubusercontent.com on the same line.',
    )
  }
  if (!/^(optional|required)$/.test(log))
    throw usageError(`${quote(`log=${log}`)} is not a choice.`, 'Write log=optional, or leave it out.')
  return { identity, issuer, sourceRepository, isLogOptional: log === 'optional' }
}
