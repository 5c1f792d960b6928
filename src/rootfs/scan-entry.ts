import { gunzipSync, gzipSync } from 'node:zlib'
import * as v from 'valibot'
import { groupBy } from '../base/collections.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { type Digest, isDigest } from '../oci/digest.ts'
import { outdated } from '../stores/cache.ts'
import { permits, root } from './accounts.ts'
import type { FileText, LayerFile, LayerScan } from './layer-files.ts'

const texts = v.array(v.string())
const [text, number, flag] = [v.optional(v.string()), v.optional(v.number()), v.optional(v.boolean())]
const accessSchema = v.object({ mode: v.number(), uid: v.number(), gid: v.number() })

const binarySchema = v.object({
  format: v.picklist(['ELF', 'PE', 'Mach-O']),
  architecture: v.string(),
  interpreter: text,
  linking: v.optional(
    v.object({
      needed: texts,
      soname: text,
      rpath: text,
      runpath: text,
      versionNeeds: v.array(v.tuple([v.string(), texts])),
      versions: texts,
    }),
  ),
  cpuLevel: number,
  isLevelFromGo: flag,
  isAlignedFor4k: flag,
  isMalformed: flag,
})

const fileSchema = v.variant('kind', [
  v.object({
    kind: v.literal('file'),
    access: accessSchema,
    isEmpty: flag,
    binary: v.optional(binarySchema),
    script: text,
    hasText: flag,
    mayHaveHandler: flag,
    accounts: v.optional(
      v.array(v.object({ name: v.string(), id: v.number(), gid: number, members: v.optional(texts) })),
    ),
    libraryFolders: v.optional(texts),
  }),
  v.object({ kind: v.literal('directory'), access: v.optional(accessSchema) }),
  v.object({ kind: v.literal('symlink'), target: v.string() }),
  v.object({ kind: v.literal('hardlink'), target: v.string() }),
])

/** Raised whenever a scan learns more. An entry without the field is of revision 1. */
const revision = 3

/** Most paths are described alike, so each description stands once, with its paths. */
const entrySchema = v.object({
  layer: v.string(),
  diffId: v.custom<Digest>(isDigest),
  files: v.array(v.tuple([fileSchema, texts])),
})

const largestScan = 256 * 1024 * 1024

/** The cache keeps no text of a file, because a script may hold a secret. The layer must be read again for it. */
export class TextNotCached extends Error {
  readonly layer: Digest

  constructor(layer: Digest) {
    super(`The cache has no texts of ${layer}.`)
    this.layer = layer
  }
}

/** A scan as the cache keeps it: gzip, whose checksum shows damage, of JSON. */
export function encodeScan(layer: Digest, { files, diffId }: LayerScan): Buffer {
  // Releases of revision 1 may share the cache, and read `executable`.
  const groups = [...groupBy(files.keys(), (path) => files.get(path))].map(([file, paths]) => [
    file?.kind === 'file'
      ? { ...file, text: undefined, hasText: file.text && true, executable: permits(file.access, root, 'execute') }
      : file,
    paths,
  ])
  return gzipSync(JSON.stringify({ layer, revision, diffId, files: groups }), { level: 1 })
}

/** `undefined` for an entry that is damaged, and `outdated` for a sound one of another revision. */
export function decodeScan(layer: Digest, bytes: Uint8Array): LayerScan | typeof outdated | undefined {
  const json = tryParseJson(tryGunzip(bytes))
  if (!isRecord(json) || json.layer !== layer) return undefined
  if (json.revision !== revision) return outdated
  const result = v.safeParse(entrySchema, json, { abortEarly: true })
  if (!result.success) return undefined
  const files = new Map<string, LayerFile>()
  const text: FileText = {
    read() {
      throw new TextNotCached(layer)
    },
  }
  for (const [described, paths] of result.output.files) {
    const file = described.kind === 'file' && described.hasText ? { ...described, text } : described
    for (const path of paths) files.set(path, file)
  }
  return { files, diffId: result.output.diffId }
}

export function tryGunzip(bytes: Uint8Array): Uint8Array {
  try {
    return gunzipSync(bytes, { maxOutputLength: largestScan })
  } catch {
    return new Uint8Array()
  }
}
