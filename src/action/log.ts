import * as core from '@actions/core'
import type { Log } from '../base/log.ts'
import { describeProgress, throttled } from '../report/progress.ts'
import type { SafeText } from '../report/safe-text.ts'

export class ActionLog implements Log {
  readonly #safe: SafeText
  readonly #said = new Set<string>()
  #inGroup = false

  constructor(safe: SafeText) {
    this.#safe = safe
  }

  group(title: string): void {
    this.endGroup()
    core.startGroup(this.#safe.forLog(title))
    this.#inGroup = true
  }

  endGroup(): void {
    if (this.#inGroup) core.endGroup()
    this.#inGroup = false
  }

  info(text: string): void {
    core.info(this.#safe.forLog(text))
  }

  notice(text: string, title?: string): void {
    this.#annotate(core.notice, text, title)
  }

  warning(text: string, title?: string): void {
    this.#annotate(core.warning, text, title)
  }

  error(text: string, title?: string): void {
    this.#annotate(core.error, text, title)
  }

  debug(text: string): void {
    if (core.isDebug()) core.debug(this.#safe.forLog(text))
  }

  secret(value: string): void {
    if (this.#safe.addSecret(value)) core.setSecret(value)
  }

  readonly progress = throttled(5000, (progress) => this.info(`Copied ${describeProgress(progress)}`))

  /** GitHub shows ten of each kind, so none is said twice. */
  #annotate(annotate: typeof core.error, text: string, title: string | undefined): void {
    if (this.#said.has(`${title} ${text}`)) return
    this.#said.add(`${title} ${text}`)
    annotate(this.#safe.forLog(text), title ? { title: this.#safe.forLog(title) } : {})
  }
}
