import * as core from '@actions/core'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import { count } from '../base/text.ts'
import type { Level } from '../checks/rule.ts'
import { describeProgress, throttled } from '../report/progress.ts'
import { escapedForJson, isTooShortToMask, linesOfSecret, type SafeText } from '../report/safe-text.ts'

const annotators = { error: core.error, warning: core.warning, notice: core.notice }

/** GitHub shows ten of each level. The tenth waits for the end, since it may have to stand for several. */
const shownAtOnce = 9

const shortLinesNotice =
  'A password has several lines, and some are very short, such as "{". If a secret is stored like that, GitHub masks those lines and drops every job output that contains one.\n' +
  'Store the password on one line. For a JSON key, use the output of `jq -c . key.json`.'

export class ActionLog implements Log {
  readonly #safe: SafeText
  readonly #said = new Set<string>()
  readonly #deferred = new Map<Level, { text: string; title: string | undefined }[]>()
  readonly #shown = { error: 0, warning: 0, notice: 0 }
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
    this.#annotate('notice', text, title)
  }

  warning(text: string, title?: string): void {
    this.#annotate('warning', text, title)
  }

  error(text: string, title?: string): void {
    this.#annotate('error', text, title)
  }

  debug(text: string): void {
    if (core.isDebug()) core.debug(this.#safe.forLog(text))
  }

  /**
   * The runner masks each line of a value, even a lone "{", and then drops every job output that holds one. So it is
   * given only single lines. See AddMaskCommandExtension in
   * https://github.com/actions/runner/blob/main/src/Runner.Worker/ActionCommandManager.cs
   */
  secret(value: string): void {
    if (!this.#safe.addSecret(value)) return
    const lines = linesOfSecret(value)
    for (const line of lines) if (!isTooShortToMask(line)) core.setSecret(line)
    if (lines.length > 1) core.setSecret(escapedForJson(value))
    if (lines.some(isTooShortToMask)) this.notice(shortLinesNotice)
  }

  readonly progress = throttled(5000, (progress) => this.info(`${progress.verb} ${describeProgress(progress)}`))

  /** Ends the annotations. `writeStatus` is what a failure leaves behind, which must not get lost among the rest. */
  finish(writeStatus: string | undefined): void {
    for (const [level, [first, ...others]] of this.#deferred) {
      if (first && others.length === 0) this.#show(level, first.text, first.title)
      else {
        const rest = `${count(others.length + 1, `more ${level}`)} are in the log, and all findings in the job summary.`
        this.#show(level, level === 'error' && writeStatus ? `${rest}\n${writeStatus}` : rest, undefined)
      }
    }
    this.#deferred.clear()
  }

  /** Shows a message as an annotation, unless the same one has been shown. */
  #annotate(level: Level, text: string, title: string | undefined): void {
    if (this.#said.has(`${title} ${text}`)) return
    this.#said.add(`${title} ${text}`)
    if (this.#shown[level]++ < shownAtOnce) {
      this.#show(level, text, title)
      return
    }
    remember(this.#deferred, level, () => []).push({ text, title })
    this.info(`${level}${title ? ` (${title})` : ''}: ${text}`)
  }

  #show(level: Level, text: string, title: string | undefined): void {
    annotators[level](this.#safe.forLog(text), title ? { title: this.#safe.forLog(title) } : {})
  }
}
