import { groupBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { quote, splitOnce } from '../base/text.ts'
import type { Annotations } from './descriptor.ts'
import { type Platform, parsePlatform } from './platform.ts'

const levels = ['index', 'index-descriptor', 'manifest', 'manifest-descriptor'] as const
export type AnnotationLevel = (typeof levels)[number]

/** One annotation that a user asks for, at one level. */
export interface AnnotationRequest {
  readonly level: AnnotationLevel
  readonly platform?: Platform | undefined
  readonly key: string
  readonly value: string
}

export const ociPrefix = 'org.opencontainers.image.'
export const versionKey = `${ociPrefix}version`
const syntax = 'Write [LEVEL[,LEVEL]:]key=value, one a line. A value of several lines needs the JSON form.'

/** `[LEVEL[,LEVEL]:]key=value`, split at the first `=`. */
export function parseAnnotation(line: string): AnnotationRequest[] {
  const [name, value] = splitOnce(line, '=')
  if (value === undefined) throw usageError(`The annotation ${quote(line)} has no "=".`, syntax)
  return annotationRequests(name, value)
}

export function annotationRequests(name: string, value: string): AnnotationRequest[] {
  // A colon inside brackets belongs to a platform, as in [windows/amd64:10.0.20348].
  const [, prefix = 'index', rest = name] = /^((?:[^:[\]]|\[[^\]]*\])*):(.*)$/s.exec(name) ?? []
  const key = rest.trim()
  if (!/^[^\s\p{C}]+$/u.test(key)) throw usageError(`${quote(key)} is not an annotation key.`, syntax)
  return prefix.split(',').map((level) => ({ ...parseLevel(level.trim()), key, value }))
}

function parseLevel(text: string): Pick<AnnotationRequest, 'level' | 'platform'> {
  const [, name, platform] = /^([\w-]+)(?:\[(.*)\])?$/.exec(text) ?? []
  const level = levels.find((known) => known === name)
  if (!level) {
    throw usageError(
      `${quote(text)} is not an annotation level.`,
      `The levels are ${levels.join(', ')}. A key that holds a colon needs its level in front.`,
    )
  }
  if (platform === undefined) return { level }
  if (level.startsWith('index')) {
    throw usageError(`The level ${level} takes no platform.`, `Use manifest-descriptor[${platform}].`)
  }
  return { level, platform: parsePlatform(platform) }
}

/** Signs that an annotation is not what its author meant. */
export function annotationWarnings({ key, value }: AnnotationRequest): string[] {
  const warnings: string[] = []
  const embedded = /org\.opencontainers\.image\.[\w.]+(?==)/.exec(value)
  if (embedded) {
    warnings.push(
      `The value of ${key} holds another annotation, ${embedded[0]}. Put each on a line of its own; in YAML, start the list with "|".`,
    )
  }
  if (key === `${ociPrefix}created` && value !== '' && !isTimestamp(value)) {
    warnings.push(`${key} should be an RFC 3339 time, such as 2026-01-31T12:00:00Z, but is ${quote(value)}.`)
  }
  if (`${key}${value}`.includes('\ufffd')) {
    warnings.push(`The annotation ${key} holds bytes that were not UTF-8. If it comes from a file, save that as UTF-8.`)
  }
  return warnings
}

function isTimestamp(text: string): boolean {
  return /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i.test(text) && !Number.isNaN(Date.parse(text))
}

/** Every key on which those that have it agree. */
export function agreedAnnotations(sets: readonly Annotations[]): Annotations {
  const byKey = groupBy(sets.flatMap(Object.entries<string>), ([key]) => key)
  return Object.fromEntries(
    [...byKey.values()].flatMap(([first, ...rest]) => (rest.every(([, value]) => value === first[1]) ? [first] : [])),
  )
}
