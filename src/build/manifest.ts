import { usageError } from '../base/errors.ts'
import { ociPrefix } from '../oci/annotations.ts'
import { type Annotations, bareDescriptor, type Descriptor } from '../oci/descriptor.ts'
import { mediaTypes } from '../oci/media-types.ts'
import type { BaseImage } from './base.ts'
import type { BuiltLayer } from './layer.ts'

export type Family = 'oci' | 'docker'

export const typesOf: Record<Family, { manifest: string; config: string }> = {
  oci: { manifest: mediaTypes.ociManifest, config: mediaTypes.ociConfig },
  docker: { manifest: mediaTypes.dockerManifest, config: mediaTypes.dockerConfig },
}

/** The two names of the same bytes. */
const layerTypes: readonly Record<Family, string>[] = [
  { oci: mediaTypes.ociLayerGzip, docker: mediaTypes.dockerLayerGzip },
  { oci: 'application/vnd.oci.image.layer.v1.tar', docker: 'application/vnd.docker.image.rootfs.diff.tar' },
  {
    oci: 'application/vnd.oci.image.layer.nondistributable.v1.tar+gzip',
    docker: 'application/vnd.docker.image.rootfs.foreign.diff.tar.gzip',
  },
]

/** All of one family, whatever the base's was: some registries refuse a mix. Docker's has no annotations. */
export function deriveManifest(
  base: BaseImage | undefined,
  config: Descriptor,
  added: readonly BuiltLayer[],
  family: Family,
): object {
  const layers = [...(base?.manifest.layers ?? []), ...added.map(bareDescriptor)]
  return {
    schemaVersion: 2,
    mediaType: typesOf[family].manifest,
    config,
    layers: layers.map((layer) => inFamily(layer, family)),
    annotations: base && family === 'oci' ? baseAnnotations(base) : undefined,
  }
}

function inFamily(layer: Descriptor, family: Family): Descriptor {
  const mediaType = layerTypes.find(({ oci, docker }) => [oci, docker].includes(layer.mediaType))?.[family]
  if (family === 'oci') return { ...layer, mediaType: mediaType ?? layer.mediaType }
  if (mediaType) return { ...layer, mediaType, annotations: undefined }
  throw usageError(
    `The base has a layer of the type ${layer.mediaType}, which a Docker manifest cannot hold.`,
    'Set `format` to oci or auto.',
  )
}

/** A base in a file has no name that anyone else could use. */
function baseAnnotations({ source: { store, origin, root }, manifest }: BaseImage): Annotations {
  const reference = store.name + (origin.kind === 'tag' ? `:${origin.tag}` : `@${root.descriptor.digest}`)
  return {
    [`${ociPrefix}base.digest`]: manifest.descriptor.digest,
    ...(store.repository && { [`${ociPrefix}base.name`]: reference }),
  }
}
