import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import type { Platform } from './platform.ts'

const placeholder = /\{(-?)(os|arch|variant|os\.version|tag)\}/g
/** manifest-tool's placeholders, where they are not part of a longer word such as SEARCH. */
const capitalWords = /(?<![A-Z])(?:OS|ARCH|VARIANT)+(?![A-Z])/g

export function hasPlaceholders(text: string): boolean {
  return text.search(placeholder) >= 0
}

/** Fills `{os}`, `{arch}`, `{variant}`, `{os.version}` and `{tag}`; `{-NAME}` adds a hyphen when there is a value. */
export function expandTemplate(template: string, platform: Platform, tag?: string): string {
  const values: Record<string, string | undefined> = {
    os: platform.os,
    arch: platform.architecture,
    variant: platform.variant ?? '',
    'os.version': platform['os.version'] ?? '',
    tag,
  }
  return template.replace(placeholder, (whole: string, hyphen: string, name: string) => {
    const value = values[name]
    if (value === undefined)
      throw usageError(`${whole} has no value in ${quote(template)}.`, 'Use {os}, {arch} or {variant}.')
    return value && hyphen + value
  })
}

/** Respells manifest-tool's `OS`, `ARCH` and `VARIANT`. As there, only the first of each counts. */
export function fromManifestToolTemplate(text: string): string {
  if (!text.match(capitalWords)?.some((words) => words.includes('ARCH'))) return text
  const seen = new Set<string>()
  return text.replace(capitalWords, (words) =>
    words.replace(/OS|ARCH|VARIANT/g, (word) => {
      if (seen.has(word)) return word
      seen.add(word)
      return `{${word.toLowerCase()}}`
    }),
  )
}

export function isManifestToolTemplate(text: string): boolean {
  return !hasPlaceholders(text) && fromManifestToolTemplate(text) !== text
}
