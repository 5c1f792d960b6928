/** The value of a variable, for `$NAME`. `hasDefault` says that the line provides for its absence. */
export type VariableLookUp = (name: string, hasDefault: boolean) => string | undefined

const variable = /\$(?:(\w+)|\{(\w+)(?:(:?)([-+])([^}]*))?\})/y

/**
 * The words of a Dockerfile line, without their quotes and escapes, and with variables filled in. Without `splits`, all
 * is one word. `undefined` where a quote stays open, or braces hold what is not understood.
 */
export function wordsOf(text: string, lookUp: VariableLookUp, splits = true): string[] | undefined {
  const words: string[] = []
  let word: string | undefined
  let quote = ''
  for (let at = 0; at < text.length; at++) {
    const [character = '', next = ''] = [text[at], text[at + 1]]
    variable.lastIndex = at
    const reference = quote === "'" ? null : variable.exec(text)
    if (!quote && splits && /\s/.test(character)) {
      if (word !== undefined) words.push(word)
      word = undefined
      continue
    }
    word ??= ''
    if (reference) {
      word += expand(reference, lookUp)
      at += reference[0].length - 1
    } else if (character === '$' && next === '{' && quote !== "'") return undefined
    else if (character === '\\' && (!quote || (quote === '"' && /["$\\]/.test(next)))) word += text[++at] ?? ''
    else if (quote ? character === quote : /["']/.test(character)) quote = quote ? '' : character
    else word += character
  }
  return quote ? undefined : [...words, ...(word === undefined ? [] : [word])]
}

function expand([, bare, braced = '', colon, operator, other = '']: RegExpExecArray, lookUp: VariableLookUp): string {
  const value = lookUp(bare ?? braced, operator !== undefined)
  if (!operator) return value ?? ''
  const isSet = colon ? Boolean(value) : value !== undefined
  if (isSet === (operator === '-')) return isSet ? (value ?? '') : ''
  return wordsOf(other, lookUp, false)?.[0] ?? ''
}
