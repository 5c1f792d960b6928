import { count, shorten } from '../base/text.ts'
import { type Block, type Inline, type Span, spansOf, type Table } from './document.ts'

const longestSpan = 4000
const cutNote = '_This report is too long, and ends here. The log and the outputs have the rest._\n'

/** GitHub's Markdown, in at most `mostBytes`. `clean` sees all text before it is escaped. */
export function toMarkdown(blocks: readonly Block[], clean: (text: string) => string, mostBytes: number): string {
  // Long tables and lists are shortened first, so that every section still shows.
  for (const mostRows of [1000, 200, 50, 10]) {
    const text = new MarkdownWriter(clean, mostRows).blocks(blocks).join('')
    if (Buffer.byteLength(text) <= mostBytes) return text
  }
  let room = mostBytes - cutNote.length
  const fitting = new MarkdownWriter(clean, 10).blocks(blocks).filter((text) => {
    room -= Buffer.byteLength(text)
    return room >= 0
  })
  return fitting.join('') + cutNote
}

class MarkdownWriter {
  readonly #clean: (text: string) => string
  readonly #mostRows: number

  constructor(clean: (text: string) => string, mostRows: number) {
    this.#clean = clean
    this.#mostRows = mostRows
  }

  blocks(blocks: readonly Block[]): string[] {
    return blocks.map((block) => `${this.#block(block)}\n\n`)
  }

  #block(block: Block): string {
    if ('title' in block) return `## ${this.#inline(block.title)}`
    if ('heading' in block) return `### ${this.#inline(block.heading)}`
    if ('paragraph' in block) return this.#inline(block.paragraph)
    if ('list' in block) return this.#rows(block.list, (item) => `- ${this.#inline(item)}`)
    if ('table' in block) return this.#table(block.table)
    if ('details' in block) {
      return `<details><summary>${escapeHtml(this.#text(block.details))}</summary>\n\n${this.blocks(block.blocks).join('')}</details>`
    }
    const lines = this.#clean(block.preformatted).split('\n')
    const shown = lines.slice(0, this.#mostRows * 5).map((line) => shorten(line, longestSpan))
    const text = [...shown, ...(shown.length < lines.length ? ['…'] : [])].join('\n')
    const fence = '`'.repeat(Math.max(3, longestRunOfBackticks(text) + 1))
    return `${fence}${block.language ?? 'text'}\n${text}\n${fence}`
  }

  #table({ head, rows, align = [] }: Table): string {
    const line = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`
    const cells = (row: readonly Inline[]): string => line(row.map((cell) => this.#inline(cell)))
    const rule = line(head.map((_title, at) => ({ left: '---', right: '--:', center: ':-:' })[align[at] ?? 'left']))
    return `${cells(head)}\n${rule}\n${this.#rows(rows, cells)}`
  }

  #rows<T>(rows: readonly T[], write: (row: T) => string): string {
    const rest = rows.length - this.#mostRows
    return (
      rows.slice(0, this.#mostRows).map(write).join('\n') + (rest > 0 ? `\n\n_… and ${count(rest, 'more row')}_` : '')
    )
  }

  #inline(inline: Inline): string {
    return spansOf(inline)
      .map((span) => this.#span(span))
      .join('')
  }

  #span(span: Span): string {
    if (typeof span === 'string') return escapeProse(this.#text(span))
    if ('strong' in span) return `**${escapeProse(this.#text(span.strong.trim()))}**`
    if ('code' in span) return codeSpan(this.#text(span.code))
    const url = URL.canParse(span.link) ? new URL(span.link) : undefined
    const text = escapeProse(this.#text(span.text))
    return url?.protocol === 'https:'
      ? `[${text}](${this.#clean(url.href).replace(/[()|\\[\]`'*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)})`
      : text
  }

  #text(text: string): string {
    return shorten(this.#clean(text), longestSpan)
  }
}

function longestRunOfBackticks(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0)
}

function escapeHtml(text: string): string {
  return defuse(text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`).replaceAll('\n', ' '))
}

function escapeProse(text: string): string {
  const escaped = text.replace(
    /[\\`*_[\]<>|~&$#!]|^\s*[-+=]|(?<=^\s*\d+)[.)](?=\s|$)/g,
    (mark) => `${mark.slice(0, -1)}\\${mark.slice(-1)}`,
  )
  return defuse(escaped)
    .replace(/^[^\S\n]+/, ' ')
    .replace(/\n( *)/g, (_line, indent: string) => `<br>${'&nbsp;'.repeat(indent.length)}`)
}

/**
 * GitHub finds mentions, issue numbers, links and emoji in the text that is left after parsing, so an escape does not
 * stop it. `NAME@sha256:` is none of those, and must stay fit to be copied.
 */
function defuse(text: string): string {
  return text.replace(
    /@(?!(?<=[a-z\d]@)sha\d+:)(?=\w)|(?<!&)#(?=\d)|:(?=\/\/|[\w+-]+:)|www(?=\.)|\bGH(?=-\d)/gi,
    '$&&#8288;',
  )
}

/** Backticks keep the source readable; what they cannot hold goes into HTML. */
function codeSpan(text: string): string {
  if (text === '') return ''
  return /[`|\n\\]|^\s|\s$/.test(text) ? `<code>${escapeProse(text)}</code>` : `\`${text}\``
}
