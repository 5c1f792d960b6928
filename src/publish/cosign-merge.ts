import { canonicalJson } from '../base/json.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type ImageManifest, type Manifest, parseManifest, serialize } from '../oci/manifest.ts'
import { MemoryStore } from '../stores/memory-store.ts'

/** The layers of `incoming` that `current` lacks. Signatures over one payload differ only in their annotations. */
export function newLayers(current: ImageManifest, incoming: ImageManifest): Descriptor[] {
  const identity = ({ digest, annotations = {} }: Descriptor): string => canonicalJson([digest, annotations])
  const present = new Set(current.layers.map(identity))
  return incoming.layers.filter((layer) => !present.has(identity(layer)))
}

/** What cosign would have made had it added these layers itself. The new config is in `store`. */
export function appendLayers(
  current: ImageManifest,
  added: readonly Descriptor[],
): { manifest: Manifest; config: Descriptor; store: MemoryStore } {
  const layers = [...current.layers, ...added]
  const store = new MemoryStore('merged signatures')
  const rootfs = { type: 'layers', diff_ids: layers.map(({ digest }) => digest) }
  const config = store.add(
    current.config.mediaType,
    Buffer.from(canonicalJson({ architecture: '', os: '', config: {}, rootfs })),
  )
  const annotations = Object.keys(current.annotations).length > 0 ? current.annotations : undefined
  const json = { schemaVersion: 2, mediaType: current.descriptor.mediaType, config, layers, annotations }
  return {
    manifest: parseManifest(Buffer.from(serialize(json)), { description: 'The merged signatures' }),
    config,
    store,
  }
}
