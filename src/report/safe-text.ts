/** A shorter secret would be masked in every line, which would give it away. */
const shortestSecret = 4

/** The lines of a secret, without the space around them. A log may show one line without the others. */
export function linesOfSecret(secret: string): string[] {
  return secret
    .split(/[\r\n]/)
    .map((line) => line.trim())
    .filter(Boolean)
}

export function isTooShortToMask(text: string): boolean {
  return text.length < shortestSecret
}

/** A secret as it is written inside a JSON string, which is always one line. */
export function escapedForJson(secret: string): string {
  return JSON.stringify(secret).slice(1, -1)
}

/** All text that is shown passes through here, which takes out secrets, control characters and workflow commands. */
export class SafeText {
  readonly #secrets = new Set<string>()

  /** Returns whether the secret is new. */
  addSecret(secret: string): boolean {
    if (isTooShortToMask(secret.trim()) || this.#secrets.has(secret)) return false
    for (const text of [secret, ...linesOfSecret(secret).filter((line) => !isTooShortToMask(line))]) {
      for (const spelling of [text, escapedForJson(text), encodeURIComponent(Buffer.from(text).toString())])
        this.#secrets.add(spelling)
    }
    return true
  }

  readonly redact = (text: string): string =>
    [...this.#secrets]
      .sort((a, b) => b.length - a.length)
      .reduce((rest, secret) => rest.replaceAll(secret, '***'), text)

  readonly clean = (text: string): string => spellOutInvisible(this.redact(text))

  readonly forLog = (text: string): string => disarmCommands(this.clean(text))

  /** A result that scripts read, such as a reference, stays whole even where a password is a word in it. */
  readonly forOutput = (text: string): string =>
    /^\S+$/.test(text) ? disarmCommands(spellOutInvisible(text)) : this.forLog(text)
}

/** Keeps line ends, tabs, and the joiners within emoji and Persian words. The rest can reorder text, or hide a command. */
function spellOutInvisible(text: string): string {
  return text.replace(
    /(?!(?<=\P{ASCII})\p{Join_Control}\P{ASCII})[\p{Cf}\p{Zl}\p{Zp}]|[^\P{Cc}\n\t]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  )
}

/** GitHub's runner obeys `::` at the start of a line and `##[` anywhere in one, also from a `run` step. */
function disarmCommands(text: string): string {
  return text.replace(/^([^\S\n]*):(?=:)/gm, '$1:\\').replaceAll('##[', '##\\[')
}
