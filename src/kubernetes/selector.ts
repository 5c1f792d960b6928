import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'

/** In the API's own terms, as a node affinity has them. */
export interface Requirement {
  readonly key: string
  readonly operator: string
  readonly values: readonly string[]
}

const word = '[A-Za-z0-9](?:[\\w.-]*[A-Za-z0-9])?'
const key = `((?:${word}/)?${word})`
const value = `(?:${word})?`
const forms: readonly [pattern: RegExp, operator: string][] = [
  [new RegExp(`^${key}$`), 'Exists'],
  [new RegExp(`^!\\s*${key}$`), 'DoesNotExist'],
  [new RegExp(`^${key}\\s*==?\\s*(${value})$`), 'In'],
  [new RegExp(`^${key}\\s*!=\\s*(${value})$`), 'NotIn'],
  [new RegExp(`^${key}\\s+in\\s*\\(([\\w\\s.,-]*)\\)$`), 'In'],
  [new RegExp(`^${key}\\s+notin\\s*\\(([\\w\\s.,-]*)\\)$`), 'NotIn'],
  [new RegExp(`^${key}\\s*>\\s*(\\d+)$`), 'Gt'],
  [new RegExp(`^${key}\\s*<\\s*(\\d+)$`), 'Lt'],
]

/** kubectl's `--selector`. Every requirement must hold. */
export function parseSelector(text: string): Requirement[] {
  return text.split(/,(?![^()]*\))/).map((part) => {
    for (const [pattern, operator] of forms) {
      const [, name, listed] = pattern.exec(part.trim()) ?? []
      const values = listed?.split(',').map((item) => item.trim()) ?? []
      if (name && !values.some((item) => /\s/.test(item))) return { key: name, operator, values }
    }
    throw usageError(
      `${quote(part.trim())} is not a valid label selector.`,
      'Write it as for kubectl, such as app=web,tier!=db, env in (dev,test), canary or !canary.',
    )
  })
}

export function meets(labels: ReadonlyMap<string, string>, { key: name, operator, values }: Requirement): boolean {
  const label = labels.get(name)
  const number = /^-?\d+$/.test(label ?? '') ? Number(label) : Number.NaN
  switch (operator) {
    case 'Exists':
      return label !== undefined
    case 'DoesNotExist':
      return label === undefined
    case 'In':
      return label !== undefined && values.includes(label)
    case 'Gt':
      return number > Number(values[0])
    case 'Lt':
      return number < Number(values[0])
    default:
      return label === undefined || !values.includes(label)
  }
}
