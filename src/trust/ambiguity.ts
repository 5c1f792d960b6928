import { sum } from '../base/collections.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { quote } from '../base/text.ts'

const fields = [
  ...['schemaVersion', 'mediaType', 'artifactType', 'manifests', 'config', 'layers', 'subject', 'annotations'],
  ...['digest', 'size', 'urls', 'data', 'platform', 'os', 'architecture', 'variant', 'os.version', 'os.features'],
]
const byFolded = new Map(fields.map((field) => [field.toLowerCase(), field]))

/**
 * How a runtime could read an index, or an entry, otherwise than we have. Go's parser takes "Digest" for "digest", and
 * merges the values of a key that is repeated. Completes "the index …".
 */
export function ambiguityIn(text: string): string | undefined {
  const keys = keysIn(tryParseJson(text))
  const twin = keys.find(
    ({ key, isField }) => isField && (byFolded.get(key.normalize('NFKC').toLowerCase()) ?? key) !== key,
  )
  if (twin) return `has the field ${quote(twin.key)}, which runtimes take for another`
  const written = sum([...text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g)].map(([, colon]) => (colon ? 1 : 0)))
  return written === keys.length ? undefined : 'repeats a key, which runtimes read in different ways'
}

/** Without recursion, since JSON may nest deeper than the stack. */
function keysIn(json: unknown): { key: string; isField: boolean }[] {
  const keys: { key: string; isField: boolean }[] = []
  const pending = [{ value: json, isField: true }]
  for (const { value, isField } of pending) {
    if (Array.isArray(value)) for (const item of value) pending.push({ value: item, isField })
    for (const [key, item] of isRecord(value) ? Object.entries(value) : []) {
      keys.push({ key, isField })
      pending.push({ value: item, isField: isField && key !== 'annotations' })
    }
  }
  return keys
}
