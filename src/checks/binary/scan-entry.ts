import { gunzipSync, gzipSync } from 'node:zlib'
import * as v from 'valibot'
import { groupBy } from '../../base/collections.ts'
import { tryParseJson } from '../../base/json.ts'
import { type Digest, isDigest } from '../../oci/digest.ts'
import type { LayerFile, LayerScan } from './layer-files.ts'

const binarySchema = v.object({
  format: v.picklist(['ELF', 'PE', 'Mach-O']),
  architecture: v.string(),
  interpreter: v.optional(v.string()),
})

const fileSchema = v.variant('kind', [
  v.object({
    kind: v.literal('file'),
    executable: v.boolean(),
    binary: v.optional(binarySchema),
    script: v.optional(v.string()),
  }),
  v.object({ kind: v.literal('directory') }),
  v.object({ kind: v.literal('symlink'), target: v.string() }),
  v.object({ kind: v.literal('hardlink'), target: v.string() }),
])

/** Most paths are described alike, so each description stands once, with its paths. */
const entrySchema = v.object({
  layer: v.string(),
  diffId: v.custom<Digest>(isDigest),
  files: v.array(v.tuple([fileSchema, v.array(v.string())])),
})

const largestScan = 256 * 1024 * 1024

/** A scan as the cache keeps it: gzip, whose checksum shows damage, of JSON. */
export function encodeScan(layer: Digest, { files, diffId }: LayerScan): Buffer {
  const groups = [...groupBy(files.keys(), (path) => files.get(path))]
  return gzipSync(JSON.stringify({ layer, diffId, files: groups }), { level: 1 })
}

export function decodeScan(layer: Digest, bytes: Uint8Array): LayerScan | undefined {
  const result = v.safeParse(entrySchema, tryParseJson(tryGunzip(bytes)), { abortEarly: true })
  if (!result.success || result.output.layer !== layer) return undefined
  const files = new Map<string, LayerFile>()
  for (const [file, paths] of result.output.files) for (const path of paths) files.set(path, file)
  return { files, diffId: result.output.diffId }
}

function tryGunzip(bytes: Uint8Array): Uint8Array {
  try {
    return gunzipSync(bytes, { maxOutputLength: largestScan })
  } catch {
    return new Uint8Array()
  }
}
