import { sum } from '../base/collections.ts'
import { canonicalJson, isRecord, tryParseJson } from '../base/json.ts'
import { quote } from '../base/text.ts'
import { isContainerImage, withConfig, withManifest } from '../graph/read.ts'
import type { Entry } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { platformOfConfig } from '../oci/config.ts'
import { hasDigest } from '../oci/digest.ts'
import { formatPlatform, isUnknownPlatform, normalizePlatform, type Platform } from '../oci/platform.ts'
import { attests } from './buildkit.ts'

/** Equal for two entries that make a runtime or scanner do the same. */
export function comparisonKey({ role, descriptor }: Entry): string {
  const { digest, platform, urls, data } = descriptor
  const about = attestedDigest(descriptor)
  return canonicalJson({ role, digest, platform: platform && normalizePlatform(platform), about, urls, data })
}

/** For signed content in an index that nobody signed: how the index misrepresents it, if it does. */
export async function entryMismatch(entry: Entry): Promise<string | undefined> {
  const { digest, platform, urls, data } = entry.descriptor
  // The entry may come from a file's index.json, and keeps all its fields in a new index.
  const ambiguity = ambiguityIn(JSON.stringify(entry.descriptor))
  if (ambiguity) return ambiguity
  if (urls?.length) return 'gives URLs to fetch it from'
  if (data && !hasDigest(Buffer.from(data, 'base64'), digest)) return 'embeds other content for it'
  if (entry.role === 'attestation') {
    // A runtime goes by the platform alone, and may pick an entry that has none.
    if (!platform || !isUnknownPlatform(platform))
      return 'marks it as an attestation without the platform unknown/unknown, so a runtime could run it'
    const image = attestedDigest(entry.descriptor) ?? 'no image'
    const { manifest } = await withManifest(entry)
    return (await attests(entry.source.store, manifest, image))
      ? undefined
      : `attaches it to ${image}, which its own content does not name`
  }
  if (!platform) return undefined
  const { manifest, config, problem } = await withConfig({ ...entry, role: 'image' })
  const own = config && platformOfConfig(config)
  const claim = `lists it as ${formatPlatform(platform)}`
  if (own) return confirms(own, platform) ? undefined : `${claim}, and its config says ${formatPlatform(own)}`
  const isListedAsArtifact = !problem && !isContainerImage(manifest) && isUnknownPlatform(platform)
  return isListedAsArtifact ? undefined : `${claim}, which no config confirms`
}

/** A label may add what the config leaves out. */
function confirms(config: Platform, label: Platform): boolean {
  const [own, listed] = [normalizePlatform(config), normalizePlatform(label)]
  return (
    own.os === listed.os &&
    own.architecture === listed.architecture &&
    (!config.variant || own.variant === listed.variant) &&
    (!own['os.version'] || !listed['os.version'] || own['os.version'] === listed['os.version'])
  )
}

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
  if (twin) return `has the field ${quote(twin.key)}, which runtimes mistake for a standard field`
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
