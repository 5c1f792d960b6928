import { mediaTypes, requiredBlobs } from '../images/content.js'
import { isDigest, refusal } from './answers.js'

const INDEXES = [mediaTypes.ociIndex, mediaTypes.dockerList]
const IMAGES = [mediaTypes.ociManifest, mediaTypes.dockerManifest]

const isDescriptor = (entry) =>
  isDigest(entry?.digest) && Number.isInteger(entry.size) && typeof entry.mediaType === 'string'
const hasTextAnnotations = ({ annotations }) =>
  Object.values(annotations ?? {}).every((value) => typeof value === 'string')

function indexFault(options, { mediaType, json: { manifests } }) {
  const holds = (test) => manifests.some((entry) => test(entry.mediaType))
  if (options.refuseNestedIndex && holds((type) => INDEXES.includes(type))) return 'an index cannot list an index'
  if (options.refuseMixedIndex && mediaType === mediaTypes.ociIndex && holds((type) => type.includes('docker'))) {
    return 'an OCI index cannot list Docker manifests'
  }
  if (options.requireEntryPlatform && manifests.some((entry) => !entry.platform)) return 'platform is required'
}

function fault(options, manifest) {
  const { mediaType, json } = manifest
  const isIndex = INDEXES.includes(mediaType)
  if (!isIndex && !IMAGES.includes(mediaType)) return `unsupported Content-Type ${mediaType}`
  if (json?.schemaVersion !== 2) return 'not a JSON manifest of schema version 2'
  if (json.mediaType ? json.mediaType !== mediaType : options.requireMediaType) {
    return `mediaType ${json.mediaType} contradicts Content-Type ${mediaType}`
  }
  const listed = isIndex ? json.manifests : json.layers
  if (!Array.isArray(listed)) return 'manifests or layers must be an array'
  const descriptors = [...listed, ...(isIndex ? [] : [json.config]), ...(json.subject ? [json.subject] : [])]
  if (!descriptors.every(isDescriptor)) return 'invalid descriptor'
  if (![json, ...descriptors].every(hasTextAnnotations)) return 'annotations must be strings'
  if (listed.length > options.maxReferences) return `more than ${options.maxReferences} references`
  if (options.refusedArtifactTypes.includes(json.artifactType)) return 'unsupported artifact type'
  return isIndex ? indexFault(options, manifest) : undefined
}

/** The refusal that a pushed manifest earns by its form, or by what it refers to, if any. */
export function validateManifest({ options, store }, repository, manifest) {
  const invalid = (message) => options.invalidManifestAnswer ?? refusal(400, 'MANIFEST_INVALID', message)
  const message = fault(options, manifest)
  if (message) return invalid(message)
  const { json } = manifest
  const children = [...(json.manifests ?? []), ...(options.requireSubject && json.subject ? [json.subject] : [])]
  const references = [
    ...requiredBlobs(json).map((entry) => [entry, store.blob(repository, entry.digest)]),
    ...children.map((entry) => [entry, store.manifest(repository, entry.digest)?.bytes]),
  ]
  for (const [{ digest, size }, bytes] of references) {
    if (!bytes) return refusal(400, 'MANIFEST_BLOB_UNKNOWN', `blob unknown to registry: ${digest}`)
    if (bytes.length !== size) return invalid(`${digest} has ${bytes.length} bytes, not ${size}`)
  }
}
