import { isAlias } from 'yaml'
import type { Log } from '../base/log.ts'
import { type ImageUse, imageUsesIn } from './image-uses.ts'
import { removalsFor } from './select.ts'
import type { Requirement } from './selector.ts'
import { applyEdits, type Edit, replacing, type YamlFile } from './yaml-file.ts'

/** A file, with what is to be done to it. */
export interface PendingFile {
  readonly file: YamlFile
  readonly removals: readonly Edit[]
  readonly uses: readonly ImageUse[]
}

export function pendingFileOf(file: YamlFile, selector: readonly Requirement[] | undefined, log: Log): PendingFile {
  const removals = selector ? removalsFor(file, selector) : []
  return { file, removals, uses: imageUsesIn(file, removals, log) }
}

/** One file keeps its encoding. Several become one stream of documents, in UTF-8. */
export function render(pendingFiles: readonly PendingFile[], pins: ReadonlyMap<string, string>): Buffer {
  const texts = pendingFiles.map((pendingFile) => pinnedText(pendingFile, pins))
  const [only, ...others] = pendingFiles
  if (only && others.length === 0) return texts[0] ? only.file.encode(texts[0]) : Buffer.alloc(0)
  return Buffer.from(asOneStream(texts.filter(Boolean)))
}

function asOneStream(texts: readonly string[]): string {
  const parts = texts.map((text, at, all) => {
    const newline = /\r\n/.test(text) ? '\r\n' : '\n'
    const marker = at === 0 ? openingOf(text, all.length) : separatorBefore(text)
    const needsEnd = at < all.length - 1 && !text.endsWith('\n')
    return `${marker ? marker + newline : ''}${text}${needsEnd ? newline : ''}`
  })
  return parts.join('')
}

/** kubectl reads a stream that starts with a brace as JSON, which has no "---". */
function openingOf(text: string, files: number): string | undefined {
  return files > 1 && /^\s*\{/.test(text) ? '---' : undefined
}

/** A directive, such as %YAML, may only follow the end of a document. Comments may stand before it. */
function separatorBefore(text: string): string | undefined {
  if (/^[ \t]*[^#\s]/m.exec(text)?.[0] === '%') return '...'
  return /^---\s/.test(text) ? undefined : '---'
}

function pinnedText({ file, removals, uses }: PendingFile, pins: ReadonlyMap<string, string>): string {
  const used = new Set<unknown>(uses.map(({ node }) => node))
  const edits = uses.flatMap(({ node, image }) => {
    const pin = pins.get(image) ?? image
    // An alias follows an anchor that is pinned. An anchor that is no image, such as an annotation, stays as it is.
    const follows = isAlias(node) && used.has(file.anchored.get(node))
    return pin === image || follows ? [] : [replacing(file.text, node, image, pin)]
  })
  return applyEdits(file.text, [...removals, ...edits])
}
