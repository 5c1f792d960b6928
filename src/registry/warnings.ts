import type { Log } from '../base/log.ts'

/** The distribution spec's bound on all the warnings that a client shows. */
const mostCharacters = 4096

/** Shows what a registry says in `Warning: 299` headers, once each. */
export class Warnings {
  readonly #host: string
  readonly #log: Log
  readonly #shown = new Set<string>()
  #characters = 0

  constructor(host: string, log: Log) {
    this.#host = host
    this.#log = log
  }

  show(header = ''): void {
    for (const [, quoted = ''] of header.matchAll(/(?:^|,)\s*299 \S+ "((?:[^"\\]|\\.)+)"/g)) {
      const text = quoted.replace(/\\(.)/g, '$1')
      if (this.#shown.has(text) || this.#characters + text.length > mostCharacters) continue
      this.#shown.add(text)
      this.#characters += text.length
      this.#log.warning(`${this.#host} says: ${text}`)
    }
  }
}
