import * as v from 'valibot'
import { groupBy } from '../../base/collections.ts'
import { enforce, limits } from '../../base/limits.ts'
import { splitOnce } from '../../base/text.ts'
import {
  type Annotations,
  annotationsSchema,
  conform,
  type Descriptor,
  descriptorSchema,
  maybe,
} from '../../oci/descriptor.ts'
import { isImageConfigType } from '../../oci/media-types.ts'
import { fallbackTag, isReferrerTag } from '../../oci/referrer.ts'
import { type FileTree, malformed, readJson } from './file-tree.ts'

/** The annotations by which the entries of `index.json` are told apart. */
export const keys = {
  name: 'org.opencontainers.image.ref.name',
  fullName: 'io.containerd.image.name',
  subject: 'io.containerd.manifest.subject',
  /** In our archives, in place of `name` on what one of cosign's tags attaches. */
  referrerTag: 'vnd.oci-stitch.referrer.tag',
  originPrefix: 'containerd.io/distribution.source.',
  /** `cosign save` marks its entries with this, and names none. */
  cosignKind: 'kind',
} as const

export const cosignKindPrefix = 'dev.cosignproject.cosign/'

/** A layout's `index.json`. */
export interface LayoutIndex {
  readonly manifests: readonly Descriptor[]
  readonly annotations?: Annotations | undefined
}

const layoutIndexSchema = v.looseObject({
  schemaVersion: v.literal(2),
  manifests: maybe(v.array(descriptorSchema)),
  annotations: maybe(annotationsSchema),
})

export async function readLayoutIndex(tree: FileTree): Promise<LayoutIndex | undefined> {
  const json = await readJson(tree, 'index.json')
  if (json === undefined) return undefined
  const layoutIndex = conform(layoutIndexSchema, json, (problem) => malformed(tree, 'index.json', problem))
  const { manifests = [] } = layoutIndex
  enforce(limits.manifests, manifests.length, `index.json in ${tree.label}`)
  return { ...layoutIndex, manifests: withCosignTags(manifests.map(withReferrerName)) }
}

function withReferrerName(entry: Descriptor): Descriptor {
  const tag = entry.annotations?.[keys.referrerTag]
  if (!tag || !isReferrerTag(tag)) return entry
  const { annotations } = withAnnotations(entry, (key) => key !== keys.referrerTag && key !== keys.subject)
  return { ...entry, annotations: { ...annotations, [keys.name]: tag } }
}

export function cosignKindOf({ annotations }: Descriptor): string | undefined {
  const kind = annotations?.[keys.cosignKind]
  return kind?.startsWith(cosignKindPrefix) ? kind.slice(cosignKindPrefix.length) : undefined
}

/** Gives what `cosign save` wrote the tags that it would have in a registry. */
function withCosignTags(entries: readonly Descriptor[]): Descriptor[] {
  const signed = entries.find((entry) => cosignKindOf(entry)?.startsWith('image'))
  return entries.map((entry) => {
    const kind = cosignKindOf(entry)
    if (!signed || (kind !== 'sigs' && kind !== 'atts')) return entry
    const tag = `${fallbackTag(signed.digest)}.${kind.slice(0, -1)}`
    return { ...entry, annotations: { [keys.name]: tag, ...entry.annotations } }
  })
}

export function withAnnotations(entry: Descriptor, isKept: (key: string) => boolean): Descriptor {
  const kept = Object.entries(entry.annotations ?? {}).filter(([key]) => isKept(key))
  return { ...entry, annotations: kept.length > 0 ? Object.fromEntries(kept) : undefined }
}

/** Without what exporters add for their own use, so that an image gives the same index entry as from a registry. */
export function withoutExporterAnnotations(entry: Descriptor): Descriptor {
  const toolMetadata = [keys.name, 'org.opencontainers.image.created', 'config.digest']
  const isExporterKey = (key: string): boolean =>
    toolMetadata.includes(key) ||
    /^(io\.containerd\.|containerd\.io\/)/.test(key) ||
    (key === keys.cosignKind && cosignKindOf(entry) !== undefined)
  const artifactType = isImageConfigType(entry.artifactType ?? '') ? undefined : entry.artifactType
  return { ...withAnnotations(entry, (key) => !isExporterKey(key)), artifactType }
}

/** The repositories that an entry says its content came from. Only ever shown, never contacted. */
export function recordedOrigins({ annotations = {} }: Descriptor): string[] {
  return Object.entries(annotations).flatMap(([key, paths]) =>
    key.startsWith(keys.originPrefix)
      ? paths.split(',').map((path) => `${key.slice(keys.originPrefix.length)}/${path}`)
      : [],
  )
}

/** As containerd records them: under each host, its repositories. */
export function originAnnotations(repositories: readonly string[]): Annotations {
  const byHost = groupBy(
    repositories.map((repository) => splitOnce(repository, '/')),
    ([host]) => host,
  )
  return Object.fromEntries(
    [...byHost].map(([host, places]) => [keys.originPrefix + host, places.map(([, path]) => path).join(',')]),
  )
}
