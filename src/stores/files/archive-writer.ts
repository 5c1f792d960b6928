import { pack } from 'tar-stream'
import type { Bytes } from '../../base/bytes.ts'
import type { Extent } from './disk.ts'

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
