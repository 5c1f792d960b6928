import * as v from 'valibot'
import { sum } from '../base/collections.ts'
import { StitchError } from '../base/errors.ts'
import { canonicalJson, isRecord, tryParseJson } from '../base/json.ts'
import { enforce, limits } from '../base/limits.ts'
import { quote } from '../base/text.ts'
import { agreedAnnotations } from './annotations.ts'
import { type Annotations, annotationsSchema, conform, type Descriptor, descriptorSchema, maybe } from './descriptor.ts'
import { type Digest, digestOf } from './digest.ts'
import { isForeignLayerType, isIndexType, isSchema1Type, manifestTypes, mediaTypes } from './media-types.ts'

interface Common {
  /** Exactly as stored: bytes that we did not create are never serialised again. */
  readonly bytes: Uint8Array
  readonly descriptor: Descriptor
  readonly annotations: Annotations
  readonly artifactType: string | undefined
  readonly subject: Descriptor | undefined
}

export interface ImageManifest extends Common {
  readonly kind: 'image'
  readonly config: Descriptor
  readonly layers: readonly Descriptor[]
}

export interface IndexManifest extends Common {
  readonly kind: 'index'
  /** Includes the entries in the `extraManifestsKey` annotation. */
  readonly manifests: readonly Descriptor[]
}

export type Manifest = ImageManifest | IndexManifest

/** Where some tools put the entries that a registry would refuse in an index. */
export const extraManifestsKey = 'vnd.act3-ace.data.extra-manifests'

const commonFields = {
  schemaVersion: v.literal(2),
  annotations: maybe(annotationsSchema),
  artifactType: maybe(v.string()),
  subject: maybe(descriptorSchema),
}
const descriptorsSchema = v.array(descriptorSchema)
const imageSchema = v.object({ ...commonFields, config: descriptorSchema, layers: maybe(descriptorsSchema) })
const indexSchema = v.object({ ...commonFields, manifests: v.nullable(descriptorsSchema) })

export interface ManifestOrigin {
  /** Names the manifest in errors. */
  description: string
  /** A digest that the bytes are known to have. */
  digest?: Digest | undefined
  /** What the store calls it; counts only when the JSON does not say. */
  mediaType?: string | undefined
}

export function parseManifest(bytes: Uint8Array, origin: ManifestOrigin): Manifest {
  enforce(limits.manifest, bytes.length, origin.description)
  const json = tryParseJson(bytes)
  if (!isRecord(json)) throw invalidManifest(origin, 'it is not a JSON object')
  if (json.schemaVersion === 1 || isSchema1Type(origin.mediaType ?? '')) throw schema1Error(origin.description)
  if (json.rootfs && !json.schemaVersion)
    throw invalidManifest(origin, "it is an image's config, whose digest is an image ID")
  // Clients disagree on which half of such a document counts (CVE-2021-41190).
  if (json.manifests && (json.config || json.layers)) throw invalidManifest(origin, 'it is both an index and an image')
  const mediaType = mediaTypeOf(json, origin)
  const descriptor = { mediaType, digest: origin.digest ?? digestOf(bytes), size: bytes.length }
  const refusal = (problem: string): StitchError => invalidManifest(origin, problem)
  if (!isIndexType(mediaType)) {
    const { config, layers = [], annotations = {}, artifactType, subject } = conform(imageSchema, json, refusal)
    return { kind: 'image', bytes, descriptor, annotations, artifactType, subject, config, layers }
  }
  const { manifests: listed, annotations = {}, artifactType, subject } = conform(indexSchema, json, refusal)
  const extraJson = tryParseJson(annotations[extraManifestsKey] ?? '[]') ?? null
  const extra = conform(descriptorsSchema, extraJson, (problem) => refusal(`in ${extraManifestsKey}, ${problem}`))
  const manifests = [...(listed ?? []), ...extra]
  return { kind: 'index', bytes, descriptor, annotations, artifactType, subject, manifests }
}

function mediaTypeOf(json: Record<string, unknown>, origin: ManifestOrigin): string {
  if (json.mediaType) {
    if (typeof json.mediaType === 'string' && manifestTypes.includes(json.mediaType)) return json.mediaType
    const stated = quote(JSON.stringify(json.mediaType).replaceAll('"', ''))
    throw invalidManifest(origin, `its media type ${stated} is not one of OCI's or Docker's`)
  }
  if (origin.mediaType && manifestTypes.includes(origin.mediaType)) return origin.mediaType
  return 'manifests' in json ? mediaTypes.ociIndex : mediaTypes.ociManifest
}

function invalidManifest({ description }: ManifestOrigin, problem: string): StitchError {
  return new StitchError('invalid', `${description} is not a valid manifest: ${problem}.`, {
    remedy: 'Build or push it again with a current tool.',
  })
}

function schema1Error(description: string): StitchError {
  return new StitchError(
    'invalid',
    `${description} is a Docker schema 1 manifest, which is obsolete and cannot go into an index.`,
    {
      remedy: 'Build it again, or convert it with `skopeo copy --format v2s2`.',
    },
  )
}

/** Part of the format: index digests depend on this order. Other keys follow, sorted. */
const fieldOrder = [
  'schemaVersion',
  'mediaType',
  'digest',
  'size',
  'config',
  'layers',
  'manifests',
  'annotations',
  'platform',
]

export function serialize(value: unknown): string {
  return canonicalJson(value, fieldOrder)
}

/** What an index says of itself, beside its entries. */
export interface IndexFields {
  readonly annotations: Annotations
  readonly artifactType?: string | undefined
  readonly subject?: Descriptor | undefined
}

/** An annotation is kept unless two disagree on it. A type or subject changes what the whole is, so all must have it. */
export function agreedFields(all: readonly IndexFields[]): IndexFields {
  const [first] = all
  return {
    annotations: agreedAnnotations(all.map(({ annotations }) => annotations)),
    artifactType: all.every(({ artifactType }) => artifactType === first?.artifactType)
      ? first?.artifactType
      : undefined,
    subject: all.every(({ subject }) => serialize({ subject }) === serialize({ subject: first?.subject }))
      ? first?.subject
      : undefined,
  }
}

export function overrideFields(fields: IndexFields, by: IndexFields | undefined): IndexFields {
  return {
    annotations: { ...fields.annotations, ...by?.annotations },
    artifactType: by?.artifactType || fields.artifactType,
    subject: by?.subject ?? fields.subject,
  }
}

export function makeIndex(
  mediaType: string,
  manifests: readonly Descriptor[],
  { annotations, artifactType, subject }: IndexFields = { annotations: {} },
): IndexManifest {
  const json = {
    schemaVersion: 2,
    mediaType,
    manifests,
    artifactType,
    subject,
    annotations: Object.keys(annotations).length ? annotations : undefined,
  }
  return parseManifest(Buffer.from(serialize(json)), { description: 'The new index' }) as IndexManifest
}

/** The blobs that a store must hold for this image: foreign layers stay where they are. */
export function storedBlobs(image: ImageManifest): Descriptor[] {
  return [image.config, ...image.layers.filter((layer) => !isForeignLayerType(layer.mediaType))]
}

/** Config and layers, compressed. */
export function imageSize(image: ImageManifest): number {
  return image.config.size + sum(image.layers.map((layer) => layer.size))
}

/** None for an index, or for a manifest that could not be read. */
export function layersOf(manifest: Manifest | undefined): readonly Descriptor[] {
  return manifest?.kind === 'image' ? manifest.layers : []
}

/** None for an image, or for a manifest that could not be read. */
export function childrenOf(manifest: Manifest | undefined): readonly Descriptor[] {
  return manifest?.kind === 'index' ? manifest.manifests : []
}

/** What `cache-to` writes: an index of layers and a cache config, or a manifest with that config. */
export function isBuildCache(manifest: Manifest): boolean {
  const isCacheConfig = ({ mediaType }: Descriptor): boolean =>
    mediaType.startsWith('application/vnd.buildkit.cacheconfig.')
  if (manifest.kind === 'image') return isCacheConfig(manifest.config)
  return manifest.manifests.some(isCacheConfig) && !manifest.manifests.some(({ platform }) => platform)
}
