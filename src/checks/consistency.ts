import { itemize } from '../base/text.ts'
import { imagesIn, originOf, titleOf } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { isDockerType } from '../oci/media-types.ts'
import type { Rule } from './rule.ts'

export const mixedMediaTypes: Rule = {
  name: 'mixed-media-types',
  level: 'warning',
  description: 'Docker and OCI types are mixed, which some registries refuse',
  *run({ root, entries }) {
    const isDockerList = isDockerType(root.descriptor.mediaType)
    const others = entries.filter(({ descriptor }) => isDockerType(descriptor.mediaType) !== isDockerList)
    if (others.length === 0) return
    yield {
      message: `${isDockerList ? 'A Docker manifest list holds OCI' : 'An OCI index holds Docker'} manifests:${itemize(others.map(titleOf))}`,
      remedy: `Some registries refuse that, such as Quay before 2026. Build every image with OCI types (buildx: oci-mediatypes=true), or set \`format: ${isDockerList ? 'oci' : 'docker'}\`${isDockerList ? '' : ' and no annotations'}.`,
    }
  },
}

export const orphanAttestation: Rule = {
  name: 'orphan-attestation',
  level: 'warning',
  description: "an attestation's image is not in the index",
  run({ entries }) {
    const images = new Set<string | undefined>(imagesIn(entries).map(({ descriptor }) => descriptor.digest))
    return entries
      .filter(({ role, descriptor }) => role === 'attestation' && !images.has(attestedDigest(descriptor)))
      .map((entry) => ({
        message: `The attestation ${originOf(entry)} is about ${attestedDigest(entry.descriptor) ?? 'no image'}, which is not in the index.`,
        remedy: 'Add its image, build the source again, or set `attestations: false`.',
      }))
  },
}
