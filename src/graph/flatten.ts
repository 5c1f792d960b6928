import { enforce, limits } from '../base/limits.ts'
import { isAttestationEntry } from '../oci/attestation.ts'
import { platformOfConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { agreedFields, type IndexFields, type Manifest, overrideFields } from '../oci/manifest.ts'
import { isIndexType } from '../oci/media-types.ts'
import { isUnknownPlatform, withoutAliases } from '../oci/platform.ts'
import { linkCompanions } from './companions.ts'
import { hasFileSystem, isContainerImage, withConfig, withManifest } from './read.ts'
import { attestationsOf, type Entry, rootEntryOf, type Source } from './source.ts'

export interface Flattened {
  readonly source: Source
  /** In the source's order. */
  readonly entries: readonly Entry[]
  /** Those of its indexes: an outer one's override those within. */
  readonly fields: IndexFields
}

/** Finds the leaves of each source, at any depth. An entry that names its platform is not read. */
export function flattenAll(sources: readonly Source[]): Promise<Flattened[]> {
  const visits = { count: 0 }
  return Promise.all(sources.map((source) => flatten(source, visits)))
}

export async function flatten(source: Source, visits = { count: 0 }): Promise<Flattened> {
  const visit = async (descriptor: Descriptor, depth: number, manifest?: Manifest): Promise<Flattened> => {
    const unread: Entry = { role: 'image', descriptor, source, manifest }
    const entry = isIndexType(descriptor.mediaType) ? await withManifest(unread) : unread
    const index = entry.manifest
    if (index?.kind !== 'index') return { source, entries: [await identify(entry)], fields: { annotations: {} } }
    visits.count += index.manifests.length
    enforce(limits.depth, depth, source.label)
    enforce(limits.manifests, visits.count, source.label)
    const below = await Promise.all(index.manifests.map((child) => visit(child, depth + 1)))
    const fields = overrideFields(agreedFields(below.map((child) => child.fields)), index)
    return { source, entries: below.flatMap(({ entries }) => entries), fields }
  }
  const { entries: leaves, fields } = await visit(rootEntryOf(source), 1, source.root)
  // BuildKit attaches the attestations of every build that gave the same image, and lists those of this one.
  const { origin } = source
  const isUnwanted = origin.kind === 'pending' || (origin.kind === 'slot' && !origin.attestations)
  const entries = (await linkCompanions(leaves)).map((entry) =>
    isUnwanted || attestationsOf(entry, leaves).length > 0 ? { ...entry, ignoresAttachedAttestations: true } : entry,
  )
  return { source, entries, fields: origin.kind === 'slot' ? origin.fields : fields }
}

async function identify(unknown: Entry): Promise<Entry> {
  const { descriptor } = unknown
  const stated = descriptor.platform
  if (isAttestationEntry(descriptor)) return { ...unknown, role: 'attestation' }
  if (stated && isUnknownPlatform(stated)) return { ...unknown, role: 'artifact' }
  if (stated?.os && stated.architecture)
    return { ...unknown, descriptor: { ...descriptor, platform: withoutAliases(stated) } }
  const entry = await withConfig(unknown)
  const platform = entry.config && platformOfConfig(entry.config)
  const isImage =
    entry.problem ||
    (isContainerImage(entry.manifest) && (platform ? !isUnknownPlatform(platform) : hasFileSystem(entry.manifest)))
  return isImage ? { ...entry, descriptor: { ...descriptor, platform } } : { ...entry, role: 'artifact' }
}
