// The patterns of `${NAME#pattern}` and its kin. `*` and `?` are the only wildcards, and a backslash escapes.

export function withoutPrefix(value: string, pattern: string, isLongest: boolean): string {
  return value.replace(new RegExp(`^${sourceOf(pattern, isLongest ? '.*' : '.*?')}`, 'su'), '')
}

export function withoutSuffix(value: string, pattern: string, isLongest: boolean): string {
  const kept = isLongest ? '.*?' : '.*'
  return value.replace(new RegExp(`^(${kept})${sourceOf(pattern, '.*')}$`, 'su'), '$1')
}

export function replaceMatches(value: string, pattern: string, replacement: string, isEvery: boolean): string {
  // After the whole value, `*` alone would match the empty rest too.
  const flags = isEvery && !/^\*+$/.test(pattern) ? 'gsu' : 'su'
  return value.replace(new RegExp(sourceOf(pattern, '.*'), flags), () => replacement)
}

function sourceOf(pattern: string, star: string): string {
  return pattern.replace(/\*+|\\?./gsu, (part) => {
    if (part.startsWith('*')) return star
    if (part === '?') return '.'
    return `\\u{${part.codePointAt(part.length > 1 && part.startsWith('\\') ? 1 : 0)?.toString(16)}}`
  })
}
