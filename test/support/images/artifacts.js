import { blob, manifestOf, mediaTypes } from './content.js'
import { index } from './image.js'

const emptyConfig = (fields) => blob('{}', mediaTypes.empty, fields)

function artifact({ config, layers, artifactType, subject, annotations }) {
  const json = {
    schemaVersion: 2,
    mediaType: mediaTypes.ociManifest,
    artifactType,
    config: config.descriptor,
    layers: layers.map((each) => each.descriptor),
    subject: subject?.descriptor,
    annotations,
  }
  return { ...manifestOf(json, { blobs: [config, ...layers] }), config, layers }
}

function statement(image, predicateType, predicate) {
  const [algorithm, hex] = image.digest.split(':')
  const subject = [{ name: '_', digest: { [algorithm]: hex } }]
  const json = { _type: 'https://in-toto.io/Statement/v0.1', predicateType, subject, predicate }
  return blob(json, 'application/vnd.in-toto+json', { annotations: { 'in-toto.io/predicate-type': predicateType } })
}

/** BuildKit's attestation manifest for an image: provenance by default, in the 'legacy' or the 'artifact' style. */
export function attestation(image, options = {}) {
  const { predicateTypes = ['https://slsa.dev/provenance/v0.2'], style = 'legacy', predicate = {} } = options
  const platform = { architecture: 'unknown', os: 'unknown' }
  const layers = predicateTypes.map((type) => statement(image, type, predicate))
  const rootfs = { type: 'layers', diff_ids: layers.map((each) => each.digest) }
  const parts =
    style === 'artifact'
      ? {
          config: emptyConfig({ data: 'e30=' }),
          artifactType: 'application/vnd.docker.attestation.manifest.v1+json',
          subject: image,
        }
      : { config: blob({ ...platform, config: {}, rootfs }, mediaTypes.ociConfig) }
  const entryAnnotations = {
    'vnd.docker.reference.digest': image.digest,
    'vnd.docker.reference.type': 'attestation-manifest',
  }
  return { ...artifact({ ...parts, layers }), platform, entryAnnotations }
}

/** What a default buildx push of one platform leaves: an index of the image and its attestation. */
export const attested = (image, options = {}) => index([image, attestation(image, options)], options)

/** An artifact whose `subject` is the given content (none if undefined), with `content` as its one layer. */
export function referrer(subject, { artifactType = 'application/spdx+json', annotations, content } = {}) {
  const layers = [blob(content ?? { about: subject?.digest }, artifactType)]
  return artifact({ config: emptyConfig(), layers, artifactType, subject, annotations })
}
