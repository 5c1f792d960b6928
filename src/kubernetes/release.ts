import type { Log } from '../base/log.ts'
import { applyEdits, type Edit, replacing } from './edits.ts'
import { type ImageUse, imageUsesIn } from './image-uses.ts'
import { selectObjects } from './select.ts'
import type { Requirement } from './selector.ts'
import { openings } from './yaml/tree.ts'
import { rootsOf, type YamlFile } from './yaml-file.ts'

/** A file, with what is to be done to it. */
export interface PendingFile {
  readonly file: YamlFile
  readonly removals: readonly Edit[]
  readonly uses: readonly ImageUse[]
}

export function pendingFileOf(file: YamlFile, selector: readonly Requirement[] | undefined, log: Log): PendingFile {
  const { removals, objects } = selector ? selectObjects(file, selector) : { removals: [], objects: rootsOf(file) }
  for (const offset of file.unread)
    log.warning(
      `${file.placeOf(offset)}: the object has ended before this line, so kubectl reads nothing up to the next "---", and nothing there is pinned. Check the indentation.`,
    )
  return { file, removals, uses: imageUsesIn(file, objects, log) }
}

/** One file keeps its encoding. Several become one stream of documents, in UTF-8. */
export function render(pendingFiles: readonly PendingFile[], pins: ReadonlyMap<ImageUse, string>): Buffer {
  const [only, ...others] = pendingFiles
  const texts = pendingFiles.map((pendingFile) =>
    applyEdits(pendingFile.file.text, [
      ...pendingFile.removals,
      ...pinEdits(pendingFile, pins),
      ...(others.length > 0 ? markersBetweenJson(pendingFile.file) : []),
    ]),
  )
  if (only && others.length === 0) return texts[0] ? only.file.encode(texts[0]) : Buffer.alloc(0)
  return Buffer.from(asOneStream(texts.filter(Boolean)))
}

/** In a YAML stream, kubectl would read only the first of several JSON objects. */
function* markersBetweenJson({ nodes: { tree }, stream }: YamlFile): Iterable<Edit> {
  for (const document of tree.children(stream)) {
    const start = tree.get(document, 'start')
    if (tree.get(document, 'lead') === openings.json) yield { start, end: start, text: '\n---\n' }
  }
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

function pinEdits({ file: { nodes }, uses }: PendingFile, pins: ReadonlyMap<ImageUse, string>): Edit[] {
  const used = new Set(uses.map(({ node }) => node))
  return uses.flatMap((use) => {
    const { node, image } = use
    const pin = pins.get(use) ?? image
    // An alias follows an anchor that is pinned. An anchor that is no image, such as an annotation, stays as it is.
    const follows = nodes.followed(node) !== node && used.has(nodes.followed(node))
    return pin === image || follows ? [] : [replacing(nodes, node, image, pin)]
  })
}
