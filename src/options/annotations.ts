import { usageError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { quote } from '../base/text.ts'
import { type AnnotationRequest, annotationRequests, parseAnnotation } from '../oci/annotations.ts'
import { type Kind, splitList } from './kinds.ts'

export const annotationList: Kind<AnnotationRequest[]> = {
  shape: 'list',
  parse: (texts) =>
    texts.flatMap((text) => {
      const items = splitList(text, 'lines')
      return items[0]?.startsWith('{') ? fromJson(items.join('\n')) : items.map(unquoted).flatMap(parseAnnotation)
    }),
}

/** docker/build-push-action reads its lists as CSV, so people quote a line that holds a comma. */
function unquoted(line: string): string {
  if (!/^["']/.test(line)) return line
  const inner = /^"((?:[^"]|"")*)"$/s.exec(line)?.[1]?.replaceAll('""', '"') ?? /^'([^']*)'$/.exec(line)?.[1]
  if (inner !== undefined) return inner
  throw usageError(
    `The quotes in the annotation ${quote(line)} do not enclose the whole line.`,
    'Write key=value, one a line: a comma needs no quotes. A value of several lines needs the JSON form.',
  )
}

/** An object of annotations, or docker/metadata-action's `json` output. */
function fromJson(text: string): AnnotationRequest[] {
  const json = tryParseJson(text)
  if (!isRecord(json))
    throw usageError(
      'It starts with "{", and is not a JSON object.',
      'Write {"key": "value"}, or key=value on each line.',
    )
  if (Array.isArray(json.annotations))
    return splitList(JSON.stringify(json.annotations), 'lines').flatMap(parseAnnotation)
  return Object.entries(json).flatMap(([name, value]) => {
    if (typeof value !== 'string')
      throw usageError(`The value of ${quote(name)} is not a string.`, 'Put it in double quotes.')
    return annotationRequests(name, value)
  })
}
