import { rm } from 'node:fs/promises'
import { pack } from 'tar-stream'
import type { Bytes } from '../../base/bytes.ts'
import { compareText } from '../../base/collections.ts'
import { StitchError } from '../../base/errors.ts'
import type { Extent } from '../../base/fs.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { algorithmOf } from '../../oci/digest.ts'
import { subjectOfCosignTag } from '../../oci/referrer.ts'
import type { FileFormat } from '../location.ts'
import type { Store } from '../store.ts'
import { loadableImages } from './docker-manifest.ts'
import { blobPath, extentInMemory } from './file-store.ts'
import { keys, withAnnotations } from './layout-index.ts'
import { layoutIndexBytes, layoutMarker } from './layout-index-writer.ts'
import { isMarkedReferrer } from './layout-store.ts'
import { fullForm, nameOf } from './names.ts'
import type { Spool, SpooledFile } from './spool.ts'

/** A tar that is both an OCI layout and what `docker load` takes. Reading it uses up the spool's blobs. */
export async function packArchive(
  format: FileFormat,
  added: readonly Descriptor[],
  store: Store,
  spool: Spool,
): Promise<Bytes> {
  const entries = added
    .map((entry) => (format === 'docker-archive' ? asDockerReadsIt(entry) : entry))
    .sort((a, b) => compareText(nameOf(a)?.name ?? a.digest, nameOf(b)?.name ?? b.digest))
  const loadable = await loadableImages(entries, store)
  if (loadable.length === 0 && format === 'docker-archive') {
    throw new StitchError(
      'refused',
      `${store.name} would hold no image with all its layers, so Docker could not load it.`,
      {
        remedy:
          'Write to oci-archive:FILE instead. It can also hold artifacts, images with foreign layers, and images whose layers `since` left out.',
      },
    )
  }
  const blobs = [...spool.blobs].sort(([a], [b]) => compareText(a, b))
  const folders = ['blobs/', ...new Set(blobs.map(([digest]) => `blobs/${algorithmOf(digest)}/`))]
  const forDocker: ArchiveItem = ['manifest.json', extentInMemory(Buffer.from(JSON.stringify(loadable)))]
  return tarOf([
    ['oci-layout', extentInMemory(layoutMarker)],
    ['index.json', extentInMemory(layoutIndexBytes({ manifests: entries }, withoutReferrerName))],
    ...(loadable.length > 0 ? [forDocker] : []),
    ...folders.map((folder): ArchiveItem => [folder]),
    ...blobs.map(([digest, file]): ArchiveItem => [blobPath(digest), { ...file, read: () => consume(file) }]),
  ])
}

/** containerd unpacks every entry that has a name, and fails on a signature. So its tag goes under a key of our own. */
function withoutReferrerName(entry: Descriptor): Descriptor {
  const tag = entry.annotations?.[keys.name]
  const subject = subjectOfCosignTag(tag ?? '')
  if (!tag || !subject) return entry
  const { annotations } = withAnnotations(entry, (key) => key !== keys.name)
  return { ...entry, annotations: { ...annotations, [keys.subject]: subject, [keys.referrerTag]: tag } }
}

/** To Docker a name without a tag is a repository. */
export function asDockerReadsIt(entry: Descriptor): Descriptor {
  const name = nameOf(entry)
  const fullName = name && !isMarkedReferrer(entry) && (name.fullName ?? fullForm(`${name.name}:latest`))
  return fullName ? { ...entry, annotations: { ...entry.annotations, [keys.fullName]: fullName } } : entry
}

/** Reads a spooled file and deletes it, so that the disk need not hold everything twice. */
async function* consume(file: SpooledFile): Bytes {
  yield* file.read()
  await rm(file.path)
}

/** A folder has no content, and its name ends with a slash. */
export type ArchiveItem = readonly [name: string, content?: Extent]

/** A stored format: nothing in it comes from the clock, the user or the disk. */
export async function* tarOf(items: Iterable<ArchiveItem>): Bytes {
  const archive = pack()
  const write = async (): Promise<void> => {
    for (const [name, content] of items) {
      const kind = content ? ({ type: 'file', mode: 0o644 } as const) : ({ type: 'directory', mode: 0o755 } as const)
      const entry = archive.entry({ name, ...kind, size: content?.size ?? 0, mtime: new Date(0), uid: 0, gid: 0 })
      const closed = new Promise<void>((resolve) => entry.on('error', () => {}).on('close', () => resolve()))
      let resume = (): void => {}
      entry.on('drain', () => resume()).on('close', () => resume())
      for await (const chunk of content?.read() ?? []) {
        if (!entry.destroying && !entry.write(chunk)) await new Promise<void>((resolve) => (resume = resolve))
        if (archive.destroying) return
      }
      entry.end(undefined)
      await closed
    }
    archive.finalize()
  }
  write().catch((error: Error) => archive.destroy(error))
  for await (const chunk of archive) if (chunk instanceof Uint8Array) yield chunk
}
