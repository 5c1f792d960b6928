import {
  type Alias,
  type Document,
  isAlias,
  LineCounter,
  type Node,
  parseAllDocuments,
  type Scalar,
  visit,
  type YAMLError,
} from 'yaml'
import { StitchError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { decodeText, encodingOf } from '../base/text.ts'

export interface YamlFile {
  /** Without its byte-order mark. Every offset is into this. */
  readonly text: string
  readonly documents: readonly Document.Parsed[]
  /** The node that each alias stands for. */
  readonly anchored: ReadonlyMap<Alias, Node>
  /** `FILE:LINE`. */
  placeOf(offset: number): string
  /** Spells a text as the file is spelled: in its encoding, and with its byte-order mark. */
  encode(text: string): Buffer
}

export function parseYaml(bytes: Uint8Array, name: string): YamlFile {
  enforce(limits.yaml, bytes.length, name)
  return { ...parseYamlText(decodeText(bytes, name), name), encode: (text) => encodeLike(bytes, text) }
}

/** Every scalar is text, so that a label such as `1.10` or `true` is compared as it is written. */
export function parseYamlText(text: string, name: string): Omit<YamlFile, 'encode'> {
  const lineCounter = new LineCounter()
  const options = { schema: 'failsafe', merge: true, keepSourceTokens: true, prettyErrors: false, lineCounter }
  // A lone CR ends a line in YAML, and not for the parser.
  const documents = parseAllDocuments(text.replace(/\r(?!\n)/g, '\n'), { ...options, logLevel: 'silent' })
  const placeOf = (offset: number): string => `${name}:${lineCounter.linePos(offset).line || 1}`
  const invalid = (offset: number, problem: string): StitchError =>
    new StitchError('invalid', `${placeOf(offset)}: this is not valid YAML: ${problem}.`, {
      remedy: 'Correct that line, or the one before it. A template must be rendered first.',
    })
  const [fault] = 'empty' in documents ? documents.errors : documents.flatMap(({ errors }) => errors)
  if (fault) throw invalid(fault.pos[0], withoutSource(fault))
  const anchored = new Map<Alias, Node>()
  for (const document of documents) {
    const anchors = new Map<string, Node>()
    visit(document, {
      Node(_key, node) {
        if (!isAlias(node)) return void (node.anchor && anchors.set(node.anchor, node))
        const target = anchors.get(node.source)
        if (!target) throw invalid(node.range?.[0] ?? 0, 'an alias has no anchor before it')
        anchored.set(node, target)
      },
    })
  }
  return { text, documents, anchored, placeOf }
}

/** The parser quotes the text after a colon, or as a tag, and that may be a Secret's. */
function withoutSource({ code, message }: YAMLError): string {
  return code === 'TAG_RESOLVE_FAILED' ? 'a value starts with "!", and is no tag' : message.replace(/\b: .*|\.$/s, '')
}

function encodeLike(original: Uint8Array, text: string): Buffer {
  const encoding = encodingOf(original)
  const start = new TextDecoder(encoding, { ignoreBOM: true }).decode(original.subarray(0, 4))
  const marked = start.startsWith('\uFEFF') ? `\uFEFF${text}` : text
  if (encoding === 'utf-8') return Buffer.from(marked)
  const bytes = Buffer.from(marked, 'utf16le')
  return encoding === 'utf-16be' ? bytes.swap16() : bytes
}

/** Puts `text` in place of what lies from `start` up to `end`. */
export interface Edit {
  readonly start: number
  readonly end: number
  readonly text: string
}

/** An edit that starts inside an earlier one is dropped. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  const parts: string[] = []
  let position = 0
  for (const edit of edits.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    if (edit.start < position) continue
    parts.push(text.slice(position, edit.start), edit.text)
    position = edit.end
  }
  return parts.join('') + text.slice(position)
}

/** Changes the value and nothing around it: quotes, a block's header, an anchor and a comment all stay. */
export function replacing(text: string, node: Scalar | Alias, old: string, reference: string): Edit {
  const [start = 0, end = 0] = node.range ?? []
  // The host of a reference may be an IPv6 address, whose bracket would start a list.
  const bare = reference.startsWith('[') ? JSON.stringify(reference) : reference
  if (isAlias(node) || node.type === 'PLAIN') return { start, end, text: bare }
  const source = text.slice(start, end)
  const at = source.indexOf(old, node.type?.startsWith('BLOCK') ? source.search(/[\r\n]/) : 0)
  // Only double quotes can spell a value with escapes.
  if (at < 0) return { start, end, text: JSON.stringify(reference) }
  return { start: start + at, end: start + at + old.length, text: reference }
}
