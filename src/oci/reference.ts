import { isIPv6 } from 'node:net'
import { type StitchError, usageError } from '../base/errors.ts'
import { quote, splitOnce } from '../base/text.ts'
import { type Digest, isDigest } from './digest.ts'

export interface RepositoryName {
  /** Lower case, with the port if there is one. Docker Hub is `docker.io`. */
  readonly host: string
  readonly path: string
}

export interface Reference {
  readonly repository: RepositoryName
  readonly tag?: string | undefined
  readonly digest?: Digest | undefined
  /** Whether the repository was written with capitals. */
  readonly lowered: boolean
}

export const dockerHub = 'docker.io'
const dockerHubAliases = [dockerHub, 'index.docker.io', 'registry-1.docker.io', 'registry.hub.docker.com']
const pathComponent = /^[a-z0-9]+(?:(?:\.|__?|-+)[a-z0-9]+)*$/
const hostLabel = /^[a-z0-9](?:[a-z0-9-]*[a-z0-9])?$/

export function isTag(text: string): boolean {
  return /^\w[\w.-]{0,127}$/.test(text)
}

const variablePattern = /\$(?:\{\{[^}]*\}\}|\{[^}]*\}|\([^)]*\)|\w+)|%\w+%/
const tagSyntax = 'A tag is at most 128 letters, digits, "_", "." and "-", and starts with neither of the last two.'

/** Why a text is not a tag. `problem` completes "it …". `placeholders` are those that the text's input has. */
export function tagProblem(text: string, placeholders?: string): { problem: string; remedy: string } {
  const [variable] = variablePattern.exec(text) ?? []
  if (variable) {
    const remedy =
      'Nothing has filled in this variable. In a workflow, write ${{ env.NAME }}. In a shell, use double quotes.'
    return { problem: `holds ${quote(variable)}`, remedy }
  }
  const [placeholder] = /\{+[^{}]*\}+/.exec(text) ?? []
  if (placeholder) {
    const remedy = placeholders
      ? `The placeholders are ${placeholders}.`
      : 'The placeholders are {os}, {arch}, {variant} and {os.version}. They work in `images` and `platform-tags`, and not in `tags`.'
    return { problem: `holds ${quote(placeholder)}, which is no placeholder here`, remedy }
  }
  const [character] = /[^\w.-]|^[.-]/u.exec(text) ?? []
  if (!character) return { problem: `has ${text.length} characters, and may have at most 128`, remedy: tagSyntax }
  if (/[.-]/.test(character))
    return {
      problem: `starts with ${quote(character)}`,
      remedy: `If an expression stands before it, check that it has a value. ${tagSyntax}`,
    }
  const replacement = character === '+' ? `Write ${text.replaceAll('+', '-')}, as docker/metadata-action does. ` : ''
  return { problem: `holds ${quote(character)}`, remedy: replacement + tagSyntax }
}

export function canonicalHost(host: string): string {
  const lower = host.toLowerCase()
  return dockerHubAliases.includes(lower) ? dockerHub : lower
}

export function isHost(text: string): boolean {
  const [, address, name, port] = /^(?:\[([0-9a-f:.]+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(text.toLowerCase()) ?? []
  if (port && (Number(port) < 1 || Number(port) > 65535)) return false
  const wellFormed = address ? isIPv6(address) : name?.split('.').every((label) => hostLabel.test(label))
  return wellFormed === true && URL.canParse(`https://${text}`)
}

/** `[host[:port]/]path[:tag][@digest]`, with Docker's defaults for the host and none for the tag. */
export function parseReference(text: string): Reference {
  const refuse = (
    problem: string,
    remedy = 'Write it as host/repository:tag or host/repository@sha256:….',
  ): StitchError => usageError(`${quote(withoutLogin(text))} is not an image reference: ${problem}.`, remedy)
  if (/^https?:\/\//i.test(text)) {
    throw refuse('it is a URL', 'Leave out the scheme. A registry without TLS goes into `plain-http`.')
  }
  if (variablePattern.test(withoutLogin(text))) {
    const { problem, remedy } = tagProblem(withoutLogin(text))
    throw refuse(`it ${problem}`, remedy)
  }
  if (/^(["']|- )|\s#/.test(text)) {
    throw refuse('it holds YAML syntax', 'Write each item bare: no quotes, no "- " in front, and no comment after it.')
  }
  if (/\s/.test(text)) {
    throw refuse(
      'it holds a space',
      'Put each on a line of its own; in YAML, start the list with "|". In `images`, only platform=, set-platform=, os.version=, os.feature=, name= and repository= may follow a space.',
    )
  }
  const [named, digest] = splitOnce(text.replace(/^docker:\/\//, ''), '@')
  if (digest === '') throw refuse('its digest is empty', 'If it comes from an expression, check that it has a value.')
  if (digest !== undefined && !isDigest(digest)) {
    throw refuse('a digest is sha256: and 64 lower-case hex digits, or sha512: and 128')
  }
  const colon = named.lastIndexOf(':')
  const hasTag = colon > named.lastIndexOf('/')
  const name = hasTag ? named.slice(0, colon) : named
  const tag = hasTag ? named.slice(colon + 1) : undefined
  if (tag === '') throw refuse('its tag is empty', 'If the tag comes from an expression, check that it has a value.')
  if (tag !== undefined && !isTag(tag)) {
    const { problem, remedy } = tagProblem(tag)
    throw refuse(`its tag ${problem}`, remedy)
  }
  // Only ASCII is lowered: the Kelvin sign, for one, would otherwise turn into a "k".
  const lower = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase())
  const [first, rest] = splitOnce(lower, '/')
  const hasHost = rest !== undefined && (first === 'localhost' || /[.:]/.test(first))
  if (hasHost && !isHost(first)) throw refuse(`${quote(first)} is not a host`)
  const host = hasHost ? canonicalHost(first) : dockerHub
  const written = hasHost ? rest : lower
  if (/:.*\//.test(written))
    throw refuse('its tag holds a "/"', 'If it is the name of a branch, replace each "/" with "-".')
  if (/^~|[*\\]/.test(written)) {
    throw refuse(
      'it looks like a path',
      'A file or folder starts with ./, ../ or /. In a reference, only the tag may hold "*".',
    )
  }
  if (written.length > 255 || !written.split('/').every((part) => pathComponent.test(part))) {
    throw refuse('a repository is at most 255 letters and digits, joined by ".", "_", "__", "-" or "/"')
  }
  const path = host === dockerHub && !written.includes('/') ? `library/${written}` : written
  return { repository: { host, path }, tag, digest, lowered: lower !== name }
}

/** People paste `user:password@` in front of a host. */
function withoutLogin(text: string): string {
  return text.replace(/^(\w+:\/\/)?\S*:\S*@(?=[^/\s]*\/)/, '$1***@')
}

export function formatRepository({ host, path }: RepositoryName): string {
  return `${host}/${path}`
}

export function formatReference({ repository, tag, digest }: Omit<Reference, 'lowered'>): string {
  return `${formatRepository(repository)}${tag ? `:${tag}` : ''}${digest ? `@${digest}` : ''}`
}
