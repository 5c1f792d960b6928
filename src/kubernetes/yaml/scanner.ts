/** The message never quotes the text, which may be a Secret's. */
export class YamlFault extends Error {
  readonly offset: number

  constructor(problem: string, offset: number) {
    super(problem)
    this.offset = offset
  }
}

/** kubectl also ends a line at NEL, LS and PS, as YAML 1.1 does. */
const breaks = '\\r\\n\\u0085\\u2028\\u2029'
const blank = `(?![^ \\t${breaks}])`
const sticky = (source: string): RegExp => new RegExp(source, 'y')
const marker = `(?:---(?:${blank}|(?=#))|\\.\\.\\.${blank})`

const patterns = {
  blank: sticky(blank),
  spaces: sticky(' *'),
  blanks: sticky('[ \\t]*'),
  restOfLine: sticky(`[^${breaks}]*`),
  lineBreak: sticky(`\\r\\n|[${breaks}]`),
  endOfLine: sticky(`[ \\t]*(?:[#${breaks}]|$)`),
  marker: sticky(marker),
  plainStart: sticky(`[^-?:,[\\]{}#&*!|>'"%@\` \\t${breaks}]|[-?:](?!${blank})`),
  name: sticky(`[^,[\\]{} \\t${breaks}]+`),
  tag: sticky(`!<[^> \\t${breaks}]*>|![^,[\\]{} \\t${breaks}]*`),
  escape: sticky(`[0abtnvfre "'/\\\\N_LP\\t${breaks}]|x[\\da-fA-F]{2}|u[\\da-fA-F]{4}|U[\\da-fA-F]{8}`),
  blockHeader: sticky('[|>](?:[1-9][-+]?|[-+][1-9]?)?'),
}

const stops = {
  blockPlain: new RegExp(`:${blank}|[ \\t]#|[${breaks}]`, 'g'),
  flowPlain: new RegExp(`:(?:${blank}|[[{])|[ \\t]#|[,[\\]{}${breaks}]`, 'g'),
  '"': new RegExp(`["\\\\]|[${breaks}]${marker}`, 'g'),
  "'": new RegExp(`''?|[${breaks}]${marker}`, 'g'),
  document: new RegExp(`(?<=[${breaks}])${marker}`, 'g'),
}

/** Moves through a YAML text, and finds where its tokens end. */
export class YamlScanner {
  readonly text: string
  position = 0
  #lineStart = 0
  /** Where the first token of the current line is. */
  #lineFirst = 0

  constructor(text: string) {
    this.text = text
    this.#startLine(0)
  }

  get character(): string {
    return this.text.charAt(this.position)
  }

  get isFirstOnLine(): boolean {
    return this.position === this.#lineFirst
  }

  /** Of the first token on a line, only spaces count. */
  get column(): number {
    return (this.isFirstOnLine ? this.#after('spaces', this.#lineStart) : this.position) - this.#lineStart
  }

  get isAtEndOfDocument(): boolean {
    return (
      this.position >= this.text.length ||
      (this.position === this.#lineStart && (this.isAt('marker') || this.character === '%'))
    )
  }

  fail(problem: string, offset = this.position): never {
    throw new YamlFault(problem, offset)
  }

  refuseTabs(): void {
    if (this.isFirstOnLine && this.#lineStart + this.column < this.position) this.fail('a tab is used to indent')
  }

  isAt(pattern: keyof typeof patterns): boolean {
    return this.#after(pattern, this.position) >= 0
  }

  /** Whether this character is here with a blank after it, as in "- " and ": ". */
  isAtIndicator(character: string): boolean {
    return this.character === character && this.#after('blank', this.position + 1) >= 0
  }

  /** Moves past a match, and returns it. */
  take(pattern: keyof typeof patterns): string | undefined {
    const [start, end] = [this.position, this.#after(pattern, this.position)]
    if (end < 0) return undefined
    this.position = end
    return this.text.slice(start, end)
  }

  /** Moves to the next token. For kubectl a comment needs no blank before it. */
  skip(): void {
    for (;;) {
      this.position = this.#after('blanks', this.position)
      if (this.character === '#') this.position = this.#after('restOfLine', this.position)
      const next = this.#after('lineBreak', this.position)
      if (next < 0) return
      this.#startLine(next)
    }
  }

  skipToEndOfDocument(): void {
    this.#startLine(this.#find(stops.document, this.position)?.index ?? this.text.length)
  }

  /** Moves to the end of a plain scalar's text on this line. */
  passPlainLine(isInFlow: boolean): void {
    this.position = this.#plainEnd(this.position, isInFlow)
  }

  /** Moves on over the further lines of a plain scalar. In brackets, `indent` is `undefined`: any will do. */
  passPlainRest(indent: number | undefined): void {
    for (let at = this.position; ; ) {
      const line = this.#after('lineBreak', this.#after('blanks', at))
      if (line < 0) return
      at = this.#after('blanks', line)
      if (this.#after('lineBreak', at) >= 0) continue
      const isOutside = this.#after('marker', line) >= 0 || this.#after('spaces', line) - line <= (indent ?? -1)
      const end = isOutside || this.text[at] === '#' ? at : this.#plainEnd(at, indent === undefined)
      if (end === at) return
      this.position = at = end
    }
  }

  /** For kubectl the lines of a quoted scalar need no indentation. */
  passQuoted(quote: '"' | "'"): void {
    const start = this.position++
    for (;;) {
      const stop = this.#find(stops[quote], this.position)
      if (!stop || !/^["'\\]/.test(stop[0])) this.fail('a quote is not closed', start)
      this.position = stop.index + stop[0].length
      if (stop[0] === quote) return
      if (stop[0] === '\\' && this.take('escape') === undefined)
        this.fail('a backslash in double quotes starts no escape')
    }
  }

  /** Returns where the scalar ends, and moves to the line after it. `indent` is that of the collection around it. */
  passBlockScalar(indent: number): number {
    const stated = Number(/\d/.exec(this.take('blockHeader') ?? '')?.[0])
    if (!this.isAt('endOfLine')) this.fail('text follows "|" or ">" on its line')
    let own = stated ? Math.max(0, indent) + stated : undefined
    let least = indent + 1
    let end = this.#nextLine(this.position)
    for (; end < this.text.length && this.#after('marker', end) < 0; end = this.#nextLine(end)) {
      const first = this.#after('spaces', end)
      least = Math.max(least, first - end)
      if (first === this.text.length || this.#after('lineBreak', first) >= 0) continue
      own ??= least
      if (first - end < own) break
    }
    this.#startLine(end)
    return end
  }

  #startLine(offset: number): void {
    this.#lineStart = offset
    this.#lineFirst = this.position = this.#after('blanks', offset)
  }

  #nextLine(offset: number): number {
    const end = this.#after('restOfLine', offset)
    return Math.max(end, this.#after('lineBreak', end))
  }

  #plainEnd(start: number, isInFlow: boolean): number {
    let end = this.#find(isInFlow ? stops.flowPlain : stops.blockPlain, start)?.index ?? this.text.length
    while (end > start && (this.text[end - 1] === ' ' || this.text[end - 1] === '\t')) end--
    return end
  }

  /** Where a match at `offset` ends, or -1. */
  #after(name: keyof typeof patterns, offset: number): number {
    const pattern = patterns[name]
    pattern.lastIndex = offset
    return pattern.test(this.text) ? pattern.lastIndex : -1
  }

  #find(pattern: RegExp, offset: number): RegExpExecArray | null {
    pattern.lastIndex = offset
    return pattern.exec(this.text)
  }
}
