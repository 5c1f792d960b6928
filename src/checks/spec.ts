import { count, quote } from '../base/text.ts'
import type { Entry } from '../graph/source.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { algorithmOf, hasDigest, isDigest } from '../oci/digest.ts'
import type { ImageManifest } from '../oci/manifest.ts'
import type { EntrypointScan } from './binary/entrypoint-scanner.ts'
import type { Level } from './rule.ts'

/** A demand of the image spec that is not met. Where runtimes do not mind, it only warns. */
export interface Violation {
  readonly problem: string
  readonly atMost?: Level
}

/** Violations that parsing lets through, so that such content can still be copied. */
export function* specViolations({ role, descriptor, manifest, config }: Entry): Iterable<Violation> {
  const image = manifest?.kind === 'image' ? manifest : undefined
  for (const { digest } of [descriptor, ...(image ? [image.config, ...image.layers] : [])].filter(hasWrongData))
    yield { problem: `the data in the descriptor of ${digest} is not that content.` }
  if (image?.config.mediaType === 'application/vnd.oci.empty.v1+json' && !image.artifactType)
    yield { problem: 'it has the empty config and no artifactType.', atMost: 'warning' }
  if (role === 'image' && image && config) yield* configViolations(image, config)
}

function hasWrongData({ data, digest, size }: Descriptor): boolean {
  const bytes = data ? Buffer.from(data, 'base64') : undefined
  return bytes !== undefined && (bytes.length !== size || !hasDigest(bytes, digest))
}

function* configViolations({ layers }: ImageManifest, { os, architecture, rootfs }: ImageConfig): Iterable<Violation> {
  if (!os || !architecture) yield { problem: `its config names no ${os ? 'architecture' : 'os'}.`, atMost: 'warning' }
  // Tools that push files as images leave it out, and their clients do not ask for it.
  if (!rootfs?.type && !rootfs?.diff_ids) {
    yield { problem: 'its config has no rootfs, so no container runtime will unpack it.', atMost: 'warning' }
    return
  }
  const diffIds = rootfs.diff_ids ?? []
  if (diffIds.length !== layers.length)
    yield { problem: `it has ${count(layers.length, 'layer')}, and its config ${count(diffIds.length, 'diff ID')}.` }
  else if (rootfs.type !== 'layers') yield { problem: 'its config has no rootfs.type of "layers".', atMost: 'warning' }
  for (const diffId of diffIds.filter((text) => !isDigest(text)))
    yield { problem: `the diff ID ${quote(diffId)} in its config is no digest.` }
}

/** What reading its layers has shown. Runtimes check both digests of a layer, and refuse the image. */
export function* layerViolations({ manifest, config }: Entry, { diffIds, damage }: EntrypointScan): Iterable<string> {
  if (damage) yield damage.message
  const declared = config?.rootfs?.diff_ids ?? []
  if (manifest?.kind !== 'image' || declared.length !== manifest.layers.length) return
  for (const [at, { digest }] of manifest.layers.entries()) {
    const [stated, actual] = [declared[at], diffIds.get(digest)]
    if (actual && isDigest(stated) && algorithmOf(stated) === algorithmOf(actual) && stated !== actual)
      yield `the layer ${digest} unpacks to ${actual}, and its config has the diff ID ${stated}.`
  }
}
