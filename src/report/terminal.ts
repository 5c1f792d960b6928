import { type Block, type Inline, type Span, spansOf, type Table } from './document.ts'

/** Plain text. The caller makes it safe to print. */
export function toPlainText(blocks: readonly Block[]): string {
  return blocks.map(blockText).join('\n\n')
}

function blockText(block: Block): string {
  if ('title' in block) return inlineText(block.title)
  if ('heading' in block) return inlineText(block.heading)
  if ('paragraph' in block) return inlineText(block.paragraph)
  if ('list' in block) return block.list.map((item) => `- ${inlineText(item).replaceAll('\n', '\n  ')}`).join('\n')
  if ('table' in block) return tableText(block.table)
  return 'details' in block ? `${block.details}\n\n${toPlainText(block.blocks)}` : block.preformatted
}

function inlineText(inline: Inline): string {
  return spansOf(inline).map(spanText).join('')
}

function spanText(span: Span): string {
  if (typeof span === 'string') return span
  return 'code' in span ? span.code : 'strong' in span ? span.strong : span.link
}

function tableText({ head, rows, align = [] }: Table): string {
  const lines = [head, ...rows].map((row) => row.map((cell) => inlineText(cell).replace(/\s*\n\s*/g, ' ')))
  const widths = head.map((_title, at) =>
    lines.reduce((widest, cells) => Math.max(widest, Math.min(80, cells[at]?.length ?? 0)), 0),
  )
  const pad = (cell: string, at: number): string =>
    align[at] === 'right' ? cell.padStart(widths[at] ?? 0) : cell.padEnd(widths[at] ?? 0)
  return lines.map((cells) => cells.map(pad).join('  ').trimEnd()).join('\n')
}
