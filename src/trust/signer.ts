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
}

export type Signer = KeySigner | KeylessSigner

/** The options that verification goes by. */
export interface TrustSettings {
  readonly signers: readonly Signer[]
  readonly trustedRoot: string | undefined
}

const forms = 'Write `key=PEM-FILE`, or `identity=PATTERN issuer=URL` with an optional `source-repository=URL`.'
const keylessFields = ['identity', 'issuer', 'source-repository']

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
  const [identity, issuer, sourceRepository] = keylessFields.map((name) => fields.get(name))
  if (!identity) throw usageError(`${quote(line)} has no identity.`, forms)
  if (!issuer || issuer.includes('*') || !/^https?:\/\/./.test(issuer)) {
    throw usageError(
      `${quote(line)} needs the exact URL of its issuer, since any issuer could claim that identity.`,
      'For GitHub Actions, write issuer=https://token.actions.githubusercontent.com on the same line.',
    )
  }
  return { identity, issuer, sourceRepository }
}
