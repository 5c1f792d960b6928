import pLimit from 'p-limit'
import { type Bytes, startEarly } from '../../base/bytes.ts'
import { formatSize } from '../../base/units.ts'
import { type BlobName, headBlob } from '../blobs.ts'
import { smallBody } from '../net/exchange.ts'
import { NetworkError } from '../net/faults.ts'
import { hasStatus, RegistryError } from '../registry-error.ts'
import type { Repository } from '../repository.ts'
import { sendChunks } from './chunks.ts'
import { openUpload, type UploadSession } from './session.ts'

export interface Upload extends BlobName {
  /** Gives the content from its start, each time. */
  open(): Bytes
}

const MiB = 1024 * 1024
const usualChunk = 16 * MiB
const smallestChunk = 1024
/** The most that GHCR takes. */
const modestChunk = 4 * MiB

/** One PUT, one PATCH, or chunks of this size. */
type Style = 'put' | 'patch' | number

/** Uploads to one registry, and learns from its refusals how it wants them. */
export class Uploader {
  #chunkSize: number | undefined
  #isCapped = false
  #takesChunks = true
  #whole: 'put' | 'patch' = 'put'
  /** Chunks are held in memory. */
  readonly #chunkedAtOnce = pLimit(4)

  constructor(chunkSize: number | undefined) {
    this.#chunkSize = chunkSize
  }

  async upload(repository: Repository, blob: Upload, opened?: UploadSession): Promise<void> {
    const budget = repository.client.retryBudget()
    let resets = 0
    let triedPatch = false
    for (let attempt = 1; ; attempt++) {
      // A proxy that caps bodies often cuts the connection before its 413 can be read.
      const suspected = resets >= 2 && blob.size > smallBody ? smallerThan(blob.size / 2 ** (resets - 2)) : undefined
      const style = this.#styleFor(blob, suspected, triedPatch)
      try {
        // The last attempt may have arrived although its answer did not.
        if (attempt > 1 && (await headBlob(repository, blob).catch(() => undefined))) return
        await this.#attempt(repository, blob, style, attempt === 1 ? opened : undefined)
        if (style === 'patch') this.#whole = style
        return
      } catch (error) {
        if (error instanceof NetworkError && error.kind === 'reset') resets++
        if (style === 'put' && !triedPatch && isRefusalOfStyle(error)) triedPatch = true
        else if (!this.#adapt(repository, error, style, blob)) await budget.recover(error, isLostSession(error))
      }
    }
  }

  #styleFor(blob: Upload, suspected: number | undefined, usePatch: boolean): Style {
    const size = Math.min(this.#chunkSize ?? blob.size, suspected ?? blob.size)
    if (this.#takesChunks && size < blob.size) return size
    return usePatch ? 'patch' : this.#whole
  }

  async #attempt(repository: Repository, blob: Upload, style: Style, opened: UploadSession | undefined): Promise<void> {
    const session = async (): Promise<UploadSession> => opened ?? openUpload(repository, blob)
    if (typeof style === 'number') {
      return this.#chunkedAtOnce(async () => sendChunks(await session(), blob.open(), style, repository.client))
    }
    const early = startEarly(blob.open())
    try {
      const upload = await session()
      const unused = [early]
      const body =
        blob.size > smallBody ? { size: blob.size, open: () => unused.pop() ?? blob.open() } : await whole(early)
      if (style === 'put') return await upload.finish(body)
      await upload.append(body)
      await upload.finish()
    } finally {
      early.close()
    }
  }

  /** Whether this refusal leaves another way to try. */
  #adapt({ host, client }: Repository, error: unknown, style: Style, blob: Upload): boolean {
    const sent = typeof style === 'number' ? style : blob.size
    const shrinkTo = (size: number): true => {
      if (size >= (this.#chunkSize ?? Number.POSITIVE_INFINITY)) return true
      client.runtime.log.info(
        `${host} refused a request of ${formatSize(sent)}. Sending chunks of ${formatSize(size)}.`,
      )
      this.#chunkSize = size
      return true
    }
    if (hasStatus(error, 413)) {
      this.#isCapped = true
      return this.#takesChunks && sent > smallestChunk && shrinkTo(smallerThan(sent))
    }
    if (typeof style !== 'number' || !(isRefusalOfStyle(error) || hasStatus(error, 416))) return false
    if (hasStatus(error, 416) && sent > modestChunk) return shrinkTo(modestChunk)
    if (this.#isCapped) return false
    if (this.#takesChunks) client.runtime.log.info(`${host} refused these chunks. Sending each blob whole.`)
    this.#takesChunks = false
    return true
  }
}

async function whole(bytes: Bytes): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  for await (const chunk of bytes) chunks.push(chunk)
  return Buffer.concat(chunks)
}

/** The largest power of two below `size`, within reason. */
function smallerThan(size: number): number {
  return Math.max(smallestChunk, Math.min(usualChunk, 2 ** (Math.ceil(Math.log2(size)) - 1)))
}

function isRefusalOfStyle(error: unknown): boolean {
  return hasStatus(error, 400, 405, 411, 415, 501) && !error.forToken
}

function isLostSession(error: unknown): boolean {
  return (
    hasStatus(error, 416) ||
    (error instanceof RegistryError && error.codes.some((code) => code.startsWith('BLOB_UPLOAD_')))
  )
}
