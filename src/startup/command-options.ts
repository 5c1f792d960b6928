import { splitOnce } from '../base/text.ts'

export interface CommandOptions {
  /** By name without hyphens. One that takes no value has the empty one. */
  readonly options: ReadonlyMap<string, string>
  readonly operands: readonly string[]
}

/**
 * Reads arguments as getopt_long(3) does. `withValue` lists the options that take one, such as "o output". Options end
 * at the first operand, unless `isPermuted`.
 */
export function readOptions(args: readonly string[], withValue = '', { isPermuted = false } = {}): CommandOptions {
  const takesValue = new Set(withValue.split(/\s+/))
  const options = new Map<string, string>()
  const operands: string[] = []
  const rest = [...args]
  for (let word = rest.shift(); word !== undefined && word !== '--'; word = rest.shift()) {
    if (word.startsWith('--')) {
      const [name, value] = splitOnce(word.slice(2), '=')
      options.set(name, value ?? (takesValue.has(name) ? (rest.shift() ?? '') : ''))
    } else if (word.startsWith('-') && word !== '-') {
      const letters = [...word.slice(1)]
      for (let letter = letters.shift(); letter !== undefined; letter = letters.shift())
        options.set(letter, takesValue.has(letter) ? letters.splice(0).join('') || (rest.shift() ?? '') : '')
    } else {
      operands.push(word)
      if (!isPermuted) break
    }
  }
  return { options, operands: [...operands, ...rest] }
}

/** The value of the first of these options that is given. */
export function optionValue({ options }: CommandOptions, ...names: string[]): string | undefined {
  return names.map((name) => options.get(name)).find((value) => value !== undefined)
}

export function setOf(names: string): ReadonlySet<string> {
  return new Set(names.trim().split(/\s+/))
}
