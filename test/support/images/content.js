import { createHash } from 'node:crypto'

/** The media types of both families. */
export const mediaTypes = {
  ociIndex: 'application/vnd.oci.image.index.v1+json',
  ociManifest: 'application/vnd.oci.image.manifest.v1+json',
  ociConfig: 'application/vnd.oci.image.config.v1+json',
  ociLayer: 'application/vnd.oci.image.layer.v1.tar+gzip',
  ociTar: 'application/vnd.oci.image.layer.v1.tar',
  empty: 'application/vnd.oci.empty.v1+json',
  dockerList: 'application/vnd.docker.distribution.manifest.list.v2+json',
  dockerManifest: 'application/vnd.docker.distribution.manifest.v2+json',
  dockerConfig: 'application/vnd.docker.container.image.v1+json',
  dockerLayer: 'application/vnd.docker.image.rootfs.diff.tar.gzip',
  dockerTar: 'application/vnd.docker.image.rootfs.diff.tar',
  dockerForeignLayer: 'application/vnd.docker.image.rootfs.foreign.diff.tar.gzip',
}

/** `algorithm:hex` of the bytes. */
export const digestOf = (bytes, algorithm = 'sha256') =>
  `${algorithm}:${createHash(algorithm).update(bytes).digest('hex')}`

/** A blob of a Buffer, a text or a JSON value; further options become fields of its descriptor. */
export function blob(value, mediaType = 'application/octet-stream', { algorithm, ...fields } = {}) {
  const bytes = Buffer.isBuffer(value) ? value : Buffer.from(typeof value === 'string' ? value : JSON.stringify(value))
  const digest = digestOf(bytes, algorithm)
  return { descriptor: { mediaType, digest, size: bytes.length, ...fields }, digest, bytes }
}

/** Content of any JSON, sound or not. `bytes` replaces its compact serialisation. */
export function manifestOf(json, { blobs = [], children = [], mediaType = json.mediaType, algorithm, bytes } = {}) {
  const stored = blob(bytes ?? json, mediaType, { algorithm })
  return { ...stored, json: JSON.parse(JSON.stringify(json)), blobs, children }
}

/** The content and every manifest below it, children first. */
export const walk = (content) => [...content.children.flatMap(walk), content]

/** The descriptors of the blobs that a registry must hold for this manifest: all but the foreign layers. */
export const requiredBlobs = (json) =>
  [json?.config, ...(json?.layers ?? [])].filter((entry) => entry && !/foreign|nondistributable/.test(entry.mediaType))

/** The tag that lists a digest's referrers where there is no referrers API. */
export const fallbackTag = (digest) => digest.replace(/:(.{64}).*/, '-$1')

/** How a manifest appears in a list of referrers. */
export const referrerEntry = ({ mediaType, digest, bytes, json }) => ({
  mediaType,
  digest,
  size: bytes.length,
  artifactType: json.artifactType ?? json.config?.mediaType,
  annotations: json.annotations,
})

/** The index for a fallback tag: what `previous` (JSON, if any) lists, and the referrer. */
export function withReferrer(previous, content) {
  const others = (previous?.manifests ?? []).filter((entry) => entry.digest !== content.digest)
  const manifests = [...others, referrerEntry({ ...content, mediaType: content.descriptor.mediaType })]
  return manifestOf({ schemaVersion: 2, mediaType: mediaTypes.ociIndex, manifests })
}
