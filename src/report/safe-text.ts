/** A shorter secret would be masked in every line, which would give it away. */
const shortestSecret = 4

/** All text that is shown passes through here, which takes out secrets, control characters and workflow commands. */
export class SafeText {
  readonly #secrets = new Set<string>()

  /** Returns whether the secret is new. */
  addSecret(secret: string): boolean {
    if (secret.length < shortestSecret || this.#secrets.has(secret)) return false
    for (const spelling of [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(Buffer.from(secret).toString()),
    ]) {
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
