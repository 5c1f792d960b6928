import { type Extract, extract, type Header } from 'tar-stream'
import type { Bytes } from './bytes.ts'
import { asDamage } from './compression.ts'
import { isRecord } from './json.ts'
import { enforce, limits } from './limits.ts'

export const tarBlock = 512

export interface TarEntry {
  /** As it is written, so not safe as a path. */
  readonly name: string
  /** `link` is a hard link. */
  readonly type: 'file' | 'directory' | 'symlink' | 'link' | 'other'
  readonly linkTarget: string
  readonly mode: number
  readonly uid: number
  readonly gid: number
  readonly size: number
  /** Where the content starts in the stream. */
  readonly offset: number
  /** Can be read in part, whole or not at all, until the next entry is asked for. */
  readonly content: Bytes
}

/** The entries of an uncompressed tar stream. Stopping early releases the stream. Damage is `invalid`. */
export async function* tarEntries(bytes: Bytes, description: string): AsyncGenerator<TarEntry> {
  // The format before POSIX has no magic, and its checksum is test enough.
  const options: Parameters<typeof extract>[0] & { allowUnknownFormat: boolean } = { allowUnknownFormat: true }
  const parser = extract(options)
  const entries = parser[Symbol.asyncIterator]()
  void feed(bytes, parser)
  const explain = (cause: unknown): never => {
    throw asDamage(cause, description, 'tar')
  }
  try {
    for (let seen = 1; ; seen++) {
      const step = await entries.next().catch(explain)
      if (step.done) return
      enforce(limits.entries, seen, description)
      const { header, offset } = step.value
      const chunks: AsyncIterator<unknown> = step.value[Symbol.asyncIterator]()
      const size = header.type === 'directory' ? 0 : header.size
      const { name, mode, linkname } = header
      yield {
        name,
        type: typeOf(header),
        linkTarget: linkname ?? '',
        mode,
        uid: ownerId(header, 'uid'),
        gid: ownerId(header, 'gid'),
        size,
        offset: offset + tarBlock,
        content: contentOf(chunks, explain),
      }
      if (size > 0) for await (const _unread of contentOf(chunks, explain));
    }
  } finally {
    parser.destroy()
  }
}

/** `contentOf` is not a closure, since each new generator function brings a prototype that only a full collection frees. */
async function* contentOf(chunks: AsyncIterator<unknown>, explain: (cause: unknown) => never): Bytes {
  for (let chunk = await chunks.next().catch(explain); !chunk.done; chunk = await chunks.next().catch(explain))
    if (chunk.value instanceof Uint8Array) yield chunk.value
}

/** An ID above 2,097,151 does not fit the header. It stands in a PAX record, which tar-stream does not apply. */
function ownerId(header: Header, field: 'uid' | 'gid'): number {
  const recorded = isRecord(header.pax) ? header.pax[field] : undefined
  return typeof recorded === 'string' && /^\d{1,10}$/.test(recorded) ? Number(recorded) : header[field]
}

function typeOf({ type, name }: Header): TarEntry['type'] {
  if (type === 'file' || type === 'contiguous-file') return name.endsWith('/') ? 'directory' : 'file'
  return type === 'directory' || type === 'symlink' || type === 'link' ? type : 'other'
}

async function feed(bytes: Bytes, parser: Extract): Promise<void> {
  let resume = (): void => {}
  parser.on('drain', () => resume()).on('close', () => resume())
  try {
    for await (const chunk of bytes) {
      if (!parser.destroying && !parser.write(chunk)) await new Promise<void>((resolve) => (resume = resolve))
      if (parser.destroying) return
    }
    parser.end(undefined)
  } catch (error) {
    parser.destroy(error instanceof Error ? error : new Error(String(error)))
  }
}
