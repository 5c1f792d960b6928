// The patterns of the shell and of glob(7). They are anyone's, so matching takes no more than quadratic time.
import type { FileSystem } from '../rootfs/file-system.ts'

type Token = '*' | ((character: string) => boolean)

const classes: Readonly<Record<string, RegExp>> = {
  alnum: /[a-z\d]/i,
  alpha: /[a-z]/i,
  blank: /[ \t]/,
  digit: /\d/,
  lower: /[a-z]/,
  space: /\s/,
  upper: /[A-Z]/,
}
const mostMatches = 1000
const mostFolders = 50

/** Makes a text match only itself. */
export function escapePattern(text: string): string {
  return text.replace(/[*?[\]\\]/g, '\\$&')
}

export function unescapePattern(pattern: string): string {
  return pattern.replace(/\\(.)/gs, '$1')
}

export function hasWildcard(pattern: string): boolean {
  return /[*?]|\[.+\]/s.test(pattern.replace(/\\./gs, '_'))
}

function tokensOf(pattern: string): Token[] {
  const pieces = pattern.match(/\\.|\[[!^]?\]?(?:\[:\w+:\]|[^\]]){0,200}\]|./gs) ?? []
  return pieces.map((piece): Token => {
    if (piece === '*') return piece
    if (piece === '?') return () => true
    return piece.length > 2 ? setToken(piece.slice(1, -1)) : (character) => character === piece.at(-1)
  })
}

function setToken(inside: string): Token {
  const isNegated = /^[!^]/.test(inside)
  const items = inside.slice(isNegated ? 1 : 0).match(/\[:\w+:\]|\\.|.-.|./gs) ?? []
  const holds = (item: string, character: string): boolean => {
    if (item.length > 3) return classes[item.slice(2, -2)]?.test(character) === true
    return item.length === 3 ? character >= item.charAt(0) && character <= item.charAt(2) : item.endsWith(character)
  }
  return (character) => items.some((item) => holds(item, character)) !== isNegated
}

/** The lengths of the starts of `text` that fit the pattern, or of its ends, from the shortest on. */
export function matchLengths(pattern: string, text: string, from: 'start' | 'end' = 'start'): number[] {
  const tokens = tokensOf(pattern)
  const characterAt = (place: number): string => text.charAt(from === 'start' ? place : text.length - 1 - place)
  let lengths = [0]
  for (const token of from === 'start' ? tokens : tokens.reverse()) {
    const [shortest] = lengths
    if (shortest === undefined) break
    if (token === '*') lengths = Array.from({ length: text.length - shortest + 1 }, (_, more) => shortest + more)
    else
      lengths = lengths
        .filter((length) => length < text.length && token(characterAt(length)))
        .map((length) => length + 1)
  }
  return lengths
}

export function matchesPattern(pattern: string, text: string): boolean {
  return matchLengths(pattern, text).at(-1) === text.length
}

/** The paths that fit an absolute pattern, in order. */
export function expandGlob(files: FileSystem, pattern: string): string[] {
  let paths = ['']
  for (const part of pattern.split('/').slice(1)) {
    if (part === '**') {
      paths = withSubfolders(files, paths)
      continue
    }
    const namesIn = (folder: string): string[] =>
      hasWildcard(part)
        ? files
            .list(folder || '/')
            .filter((name) => name.startsWith('.') === part.startsWith('.') && matchesPattern(part, name))
        : [unescapePattern(part)]
    paths = paths.flatMap((folder) => namesIn(folder).map((name) => `${folder}/${name}`)).slice(0, mostMatches)
  }
  return paths.filter((path) => files.lookUp(path).kind !== 'absent')
}

/** For `**`, which scripts write only where bash's globstar is on. */
function withSubfolders(files: FileSystem, start: readonly string[]): string[] {
  const folders = [...start]
  for (const folder of folders) {
    if (folders.length > mostFolders) break
    const paths = files.list(folder || '/').map((name) => `${folder}/${name}`)
    folders.push(...paths.filter((path) => !files.linkTarget(path) && files.lookUp(path).kind === 'directory'))
  }
  return folders
}
