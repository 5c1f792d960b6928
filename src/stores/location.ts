import { StitchError, usageError } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { standardStream } from '../base/runtime.ts'
import { quote, splitOnce } from '../base/text.ts'
import { type Digest, isDigest } from '../oci/digest.ts'
import { formatRepository, parseReference, type Reference, type RepositoryName } from '../oci/reference.ts'

export type FileFormat = 'oci' | 'oci-archive' | 'docker-archive'

export interface FileLocation {
  readonly kind: 'file'
  /** Absent for a plain path, which is recognised by its content. */
  readonly format?: FileFormat
  /** May hold `*` and `**`. */
  readonly path: string
  readonly name?: string | undefined
  readonly digest?: Digest | undefined
}

export type Location =
  | ({ readonly kind: 'registry' } & Reference)
  | {
      readonly kind: 'tag-glob'
      readonly repository: RepositoryName
      readonly pattern: string
      readonly lowered: boolean
    }
  | { readonly kind: 'digest'; readonly digest: Digest }
  | { readonly kind: 'digests'; readonly folder: string }
  | FileLocation

const fileSchemes: [prefix: string, format: FileFormat][] = [
  ['oci-layout://', 'oci'],
  ['ocidir://', 'oci'],
  ['oci:', 'oci'],
  ['oci-archive:', 'oci-archive'],
  ['docker-archive:', 'docker-archive'],
]

export function isFileLocation(text: string): boolean {
  return isPath(text) || fileSchemes.some(([prefix]) => text.startsWith(prefix))
}

/** For hints, where a tarball is named in a place that takes none. */
export function looksLikeTarball(name: string): boolean {
  return /\.(tar|tgz)\b/.test(name)
}

function isPath(text: string): boolean {
  return /^(\.\.?([\\/]|$)|[\\/]|[A-Za-z]:[\\/])/.test(text)
}

/** A registry location may come back with neither tag nor digest: see `requireVersion`. */
export function parseLocation(text: string): Location {
  if (isPath(text)) return { kind: 'file', path: text }
  const [prefix, format] = fileSchemes.find(([known]) => text.startsWith(known)) ?? []
  if (prefix && format) return parseFile(text, format, text.slice(prefix.length))
  if (text.startsWith('dir:') && isPath(text.slice('dir:'.length))) throw skopeoFolderError(text.slice('dir:'.length))
  if (text.startsWith('digests:')) return { kind: 'digests', folder: requirePath(text.slice('digests:'.length), text) }
  if (/^sha(256|512):/.test(text)) return { kind: 'digest', digest: requireDigest(text) }
  const [, named, pattern] = /^(.+):([\w.*-]*\*[\w.*-]*)$/.exec(text) ?? []
  if (!named || !pattern) return { kind: 'registry', ...parseReference(text) }
  const { repository, lowered, tag, digest } = parseReference(named)
  if (tag || digest) throw usageError(`${quote(text)} has two tags.`, 'Write host/repository:PATTERN.')
  return { kind: 'tag-glob', repository, pattern, lowered }
}

/** As in skopeo, the path ends at its first colon, a drive letter's aside: the name may hold more. */
function parseFile(text: string, format: FileFormat, rest: string): FileLocation {
  const [, located = rest, digest] = /^(.*)@(sha(?:256|512):[^\\/]*)$/s.exec(rest) ?? []
  const drive = /^(?:\\\\\?\\)?[A-Za-z]:(?=[\\/])/.exec(located)?.[0] ?? ''
  const [path, name] = splitOnce(located.slice(drive.length), ':')
  return {
    kind: 'file',
    format,
    // A layout is a folder, which no stream can carry.
    path: format === 'oci' && path === standardStream ? `./${path}` : requirePath(drive + path, text),
    name: name || undefined,
    digest: digest === undefined ? undefined : requireDigest(digest),
  }
}

export function skopeoFolderError(path: string): StitchError {
  return new StitchError('invalid', `${path} is in skopeo's dir: format, which is not read or written.`, {
    remedy: 'Use an OCI layout. `skopeo copy --all --preserve-digests dir:FOLDER oci:LAYOUT` makes one.',
  })
}

function requirePath(path: string, text: string): string {
  if (path) return path
  throw usageError(`${quote(text)} names no path.`, 'If the path comes from an expression, check that it has a value.')
}

function requireDigest(text: string): Digest {
  if (isDigest(text)) return text
  throw usageError(
    `${quote(text)} is not a digest.`,
    'A digest is sha256: and 64 lower-case hex digits, or sha512: and 128.',
  )
}

/** The digest, or else the tag. There is no default, so that a slip such as `dist/app.tar` never means someone's `latest`. */
export function requireVersion({ tag, digest }: Reference, text: string): string {
  const version = digest ?? tag
  if (version) return version
  const remedy = /^[0-9a-f]{64}$/.test(text)
    ? 'Write a digest with sha256: in front.'
    : 'Add :TAG or @sha256:…. A file or folder starts with ./, ../ or /.'
  throw usageError(`${quote(text)} has neither a tag nor a digest.`, remedy)
}

export function noteLowering({ repository, lowered }: Pick<Reference, 'repository' | 'lowered'>, log: Log): void {
  if (lowered) log.notice(`Repository names are lower case, so ${formatRepository(repository)} is used.`)
}
