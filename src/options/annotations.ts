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
      return items[0]?.startsWith('{') ? fromJson(items.join('\n')) : items.flatMap(parseAnnotation)
    }),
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
