import { hasCode } from '../base/errors.ts'
import { readBlob } from '../graph/read.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { ImageManifest, Manifest } from '../oci/manifest.ts'
import { mediaTypes } from '../oci/media-types.ts'
import type { Store } from '../stores/store.ts'
import { signatureLimit } from './signature.ts'
import { parseStatement, type Statement } from './statement.ts'

/** By its own content, in either of BuildKit's styles. What an index says of it is not signed with it. */
export function isBuildkitAttestation(manifest: Manifest | undefined): manifest is ImageManifest {
  return (
    manifest?.kind === 'image' &&
    (manifest.artifactType ?? manifest.config.mediaType) ===
      (manifest.artifactType ? mediaTypes.buildkitAttestation : mediaTypes.ociConfig) &&
    manifest.layers.length > 0 &&
    manifest.layers.every(({ mediaType }) => mediaType === mediaTypes.inToto)
  )
}

/** Whether the attestation's own content names this image. The older style does so only in its statements. */
export async function attests(store: Store, attestation: Manifest | undefined, image: string): Promise<boolean> {
  if (!isBuildkitAttestation(attestation)) return false
  if (attestation.subject) return attestation.subject.digest === image
  for (const layer of attestation.layers.toSorted((a, b) => a.size - b.size)) {
    if ((await readStatement(store, layer))?.subjects.includes(image)) return true
  }
  return false
}

/** `undefined` for a statement that is gone, damaged or too large. */
export async function readStatement(store: Store, layer: Descriptor): Promise<Statement | undefined> {
  try {
    return parseStatement(await readBlob(store, layer, signatureLimit))
  } catch (error) {
    if (!hasCode(error, 'not-found', 'invalid', 'limit')) throw error
    return undefined
  }
}
