import { isAlias } from 'yaml'
import type { Log } from '../base/log.ts'
import { applyEdits, type Edit, replacing } from './edits.ts'
import { type Mention, mentionsIn } from './mentions.ts'
import { cutsFor } from './select.ts'
import type { Requirement } from './selector.ts'
import type { YamlFile } from './yaml-file.ts'

/** A file, with what is to be done to it. */
export interface Draft {
  readonly file: YamlFile
  readonly cuts: readonly Edit[]
  readonly mentions: readonly Mention[]
}

export function draftOf(file: YamlFile, selector: readonly Requirement[] | undefined, log: Log): Draft {
  const cuts = selector ? cutsFor(file, selector) : []
  return { file, cuts, mentions: mentionsIn(file, cuts, log) }
}

/** One file keeps its encoding. Several become one stream of documents, in UTF-8. */
export function render(drafts: readonly Draft[], pins: ReadonlyMap<string, string>): Buffer {
  const texts = drafts.map((draft) => pinnedText(draft, pins))
  const [only, ...others] = drafts
  if (only && others.length === 0) return texts[0] ? only.file.encode(texts[0]) : Buffer.alloc(0)
  const parts = texts.filter(Boolean).map((text, at, all) => {
    const newline = /\r\n/.test(text) ? '\r\n' : '\n'
    // kubectl reads a stream that starts with a brace as JSON, which has no "---".
    const needsMarker = at === 0 ? all.length > 1 && /^\s*\{/.test(text) : !/^---\s/.test(text)
    const marker = at > 0 && text.startsWith('%') ? '...' : '---'
    const needsEnd = at < all.length - 1 && !text.endsWith('\n')
    return `${needsMarker ? marker + newline : ''}${text}${needsEnd ? newline : ''}`
  })
  return Buffer.from(parts.join(''))
}

function pinnedText({ file, cuts, mentions }: Draft, pins: ReadonlyMap<string, string>): string {
  const mentioned = new Set<unknown>(mentions.map(({ node }) => node))
  const edits = mentions.flatMap(({ node, image }) => {
    const pin = pins.get(image) ?? image
    // An alias follows an anchor that is pinned. An anchor that is no image, such as an annotation, stays as it is.
    const follows = isAlias(node) && mentioned.has(file.anchored.get(node))
    return pin === image || follows ? [] : [replacing(file.text, node, image, pin)]
  })
  return applyEdits(file.text, [...cuts, ...edits])
}
