import { stripVTControlCharacters } from 'node:util'
import { outputLimit } from './limits.ts'
import { emulatedSignalIn, type Output, showsFault } from './signs.ts'

const keptLines = 300
const longestLine = 1000

/** Reads a container's output as it comes. It keeps the end, and the first signs of a fault. */
export class OutputWatcher {
  /** The first line that shows a fault. */
  fault: string | undefined
  emulatedSignal: number | undefined
  readonly #lines: { text: string; stream: 'stdout' | 'stderr' }[] = []
  readonly #unfinished = { stdout: '', stderr: '' }
  #size = 0

  get isFlooded(): boolean {
    return this.#size > outputLimit
  }

  add(stream: 'stdout' | 'stderr', text: string): void {
    if (this.isFlooded) return
    this.#size += text.length
    const lines = (this.#unfinished[stream] + text).split('\n')
    this.#unfinished[stream] = (lines.pop() ?? '').slice(0, longestLine)
    for (const line of lines) this.#addLine(stream, line)
    this.#lines.splice(0, Math.max(0, this.#lines.length - keptLines))
  }

  finish(): Output {
    for (const stream of ['stdout', 'stderr'] as const)
      if (this.#unfinished[stream]) this.#addLine(stream, this.#unfinished[stream])
    const textOf = (lines: readonly { text: string }[]): string => lines.map(({ text }) => text).join('\n')
    return { all: textOf(this.#lines), stderr: textOf(this.#lines.filter(({ stream }) => stream === 'stderr')) }
  }

  #addLine(stream: 'stdout' | 'stderr', line: string): void {
    const text = stripVTControlCharacters(line.slice(0, longestLine)).trimEnd()
    this.#lines.push({ text, stream })
    if (this.fault === undefined && showsFault(text)) this.fault = text
    this.emulatedSignal ??= emulatedSignalIn(text)
  }
}
