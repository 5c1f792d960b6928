import { canonicalJson } from '../base/json.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type ImageManifest, type Manifest, parseManifest, serialize } from '../oci/manifest.ts'
import { MemoryStore } from '../stores/memory-store.ts'

/** The layers of `incoming` that `held` lacks. Signatures over one payload differ only in their annotations. */
export function newLayers(held: ImageManifest, incoming: ImageManifest): Descriptor[] {
  const identity = ({ digest, annotations = {} }: Descriptor): string => canonicalJson([digest, annotations])
  const present = new Set(held.layers.map(identity))
  return incoming.layers.filter((layer) => !present.has(identity(layer)))
}

/** What cosign would have made had it added these layers itself. The new config is in `store`. */
export function appendLayers(
  held: ImageManifest,
  added: readonly Descriptor[],
): { manifest: Manifest; config: Descriptor; store: MemoryStore } {
  const layers = [...held.layers, ...added]
  const store = new MemoryStore('merged signatures')
  const rootfs = { type: 'layers', diff_ids: layers.map(({ digest }) => digest) }
  const config = store.add(
    held.config.mediaType,
    Buffer.from(canonicalJson({ architecture: '', os: '', config: {}, rootfs })),
  )
  const annotations = Object.keys(held.annotations).length > 0 ? held.annotations : undefined
  const json = { schemaVersion: 2, mediaType: held.descriptor.mediaType, config, layers, annotations }
  return { manifest: parseManifest(Buffer.from(serialize(json)), { subject: 'The merged signatures' }), config, store }
}
