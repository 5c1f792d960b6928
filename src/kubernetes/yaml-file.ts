import { StitchError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { decodeText, encodingOf } from '../base/text.ts'
import { Nodes } from './yaml/nodes.ts'
import { parseStream } from './yaml/parser.ts'
import { YamlFault } from './yaml/scanner.ts'
import type { YamlNode } from './yaml/tree.ts'

export interface YamlFile {
  /** Its path, as the user wrote it. */
  readonly name: string
  /** Without its byte-order mark. Every offset is into this. */
  readonly text: string
  readonly nodes: Nodes
  /** The list of its documents. */
  readonly stream: YamlNode
  /** Where text begins that kubectl passes over, since the object before it has ended. */
  readonly unread: readonly number[]
  /** `FILE:LINE`. */
  placeOf(offset: number): string
  /** Spells a text as the file is spelled: in its encoding, and with its byte-order mark. */
  encode(text: string): Buffer
}

export function parseYaml(bytes: Uint8Array, name: string): YamlFile {
  enforce(limits.yaml, bytes.length, name)
  return { ...parseYamlText(decodeText(bytes, name), name), encode: (text) => encodeLike(bytes, text) }
}

export function parseYamlText(text: string, name: string): Omit<YamlFile, 'encode'> {
  const lineOf = lineFinder(text)
  const placeOf = (offset: number): string => `${name}:${lineOf(offset)}`
  try {
    const { tree, stream, unread } = parseStream(text)
    const nodes = new Nodes(tree, text, name)
    // kubectl refuses a root that is no object, so what follows one is a fault.
    const stray = unread.find(({ root }) => !nodes.at(root, 'kind'))
    if (stray) throw new YamlFault('text follows the end of the document', stray.offset)
    return { name, text, nodes, stream, unread: unread.map(({ offset }) => offset), placeOf }
  } catch (fault) {
    if (!(fault instanceof YamlFault)) throw fault
    throw new StitchError('invalid', `${placeOf(fault.offset)}: this is not valid YAML: ${fault.message}.`, {
      remedy: 'Correct that line, or the one before it. A template must be rendered first.',
    })
  }
}

/** The root of each document. */
export function* rootsOf({ nodes: { tree }, stream }: YamlFile): Iterable<YamlNode> {
  for (const document of tree.children(stream)) yield tree.get(document, 'link')
}

const stretch = 256

/** Keeps the number of the line at every so many characters, since a list of all lines can be larger than the text. */
function lineFinder(text: string): (offset: number) => number {
  const breaksIn = (start: number, end: number): number => {
    let breaks = 0
    for (let at = start; at < end; at++) if (text[at] === '\n' || (text[at] === '\r' && text[at + 1] !== '\n')) breaks++
    return breaks
  }
  const lines = [1]
  return (offset) => {
    const part = Math.floor(offset / stretch)
    for (let next = lines.length; next <= part; next++)
      lines.push((lines.at(-1) ?? 1) + breaksIn((next - 1) * stretch, next * stretch))
    return (lines[part] ?? 1) + breaksIn(part * stretch, offset)
  }
}

function encodeLike(original: Uint8Array, text: string): Buffer {
  const encoding = encodingOf(original)
  const start = new TextDecoder(encoding, { ignoreBOM: true }).decode(original.subarray(0, 4))
  const marked = start.startsWith('\uFEFF') ? `\uFEFF${text}` : text
  if (encoding === 'utf-8') return Buffer.from(marked)
  const bytes = Buffer.from(marked, 'utf16le')
  return encoding === 'utf-16be' ? bytes.swap16() : bytes
}
