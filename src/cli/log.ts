import { styleText } from 'node:util'
import type { Log, Progress } from '../base/log.ts'
import type { Environment } from '../base/runtime.ts'
import { bar, describeProgress, throttled } from '../report/progress.ts'
import type { SafeText } from '../report/safe-text.ts'

type Style = Parameters<typeof styleText>[0]
export type Verbosity = 'quiet' | 'normal' | 'verbose'

const clearLine = '\r\x1b[K'

/** Everything but the result goes to standard error. */
export class TerminalLog implements Log {
  readonly progress: (progress: Progress) => void
  readonly #safe: SafeText
  readonly #verbosity: Verbosity
  readonly #hasColour: boolean
  readonly #said = new Set<string>()
  #indent = ''
  #showsBar = false

  constructor(safe: SafeText, verbosity: Verbosity, env: Environment) {
    const isTerminal = process.stderr.isTTY === true && env.TERM !== 'dumb'
    this.#safe = safe
    this.#verbosity = verbosity
    this.#hasColour = isTerminal && !env.NO_COLOR
    this.progress =
      isTerminal && verbosity !== 'quiet'
        ? throttled(100, (progress) => this.#drawBar(progress))
        : throttled(5000, (progress) => this.info(`${progress.verb} ${describeProgress(progress)}`))
  }

  group(title: string): void {
    if (this.#verbosity !== 'quiet') this.#write(this.#styled('bold', this.#safe.forLog(title)))
    this.#indent = '  '
  }

  info(text: string): void {
    if (this.#verbosity !== 'quiet') this.#write(this.#indent + this.#safe.forLog(text))
  }

  notice(text: string, title?: string): void {
    if (this.#verbosity !== 'quiet') this.#labelled('cyan', 'notice', text, title)
  }

  warning(text: string, title?: string): void {
    this.#labelled('yellow', 'warning', text, title)
  }

  error(text: string, title?: string): void {
    this.#labelled('red', 'error', text, title)
  }

  debug(text: string): void {
    if (this.#verbosity === 'verbose') this.#write(this.#styled('dim', this.#indent + this.#safe.forLog(text)))
  }

  secret(value: string): void {
    this.#safe.addSecret(value)
  }

  clearBar(): void {
    if (this.#showsBar) process.stderr.write(clearLine)
    this.#showsBar = false
  }

  #labelled(colour: Style, label: string, text: string, title: string | undefined): void {
    const heading = title ? `${label} (${this.#safe.forLog(title)}):` : `${label}:`
    const line = `${this.#styled(colour, heading)} ${this.#safe.forLog(text)}`
    if (!this.#said.has(line)) this.#write(line)
    this.#said.add(line)
  }

  #drawBar(progress: Progress): void {
    const line = `${this.#indent}${bar(progress.doneBytes / progress.totalBytes, 24)} ${describeProgress(progress)}`
    process.stderr.write(clearLine + line.slice(0, (process.stderr.columns || 80) - 1))
    this.#showsBar = true
  }

  #styled(style: Style, text: string): string {
    return this.#hasColour ? styleText(style, text, { validateStream: false }) : text
  }

  #write(line: string): void {
    this.clearBar()
    process.stderr.write(`${line}\n`)
  }
}
