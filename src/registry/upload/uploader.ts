import pLimit from 'p-limit'
import { type Bytes, joined, piecesOf, startEarly } from '../../base/bytes.ts'
import { causesOf, hasCode, messageOf, StitchError } from '../../base/errors.ts'
import { formatSize } from '../../base/units.ts'
import { type BlobName, headBlob } from '../blobs.ts'
import type { RegistryClient } from '../client.ts'
import { smallBody } from '../net/exchange.ts'
import { hasStatus, RegistryError } from '../registry-error.ts'
import type { Repository } from '../repository.ts'
import { isTransient } from '../retry.ts'
import { openUpload, type UploadSession } from './session.ts'
import { type Style, UploadStrategy, type WholeStyle } from './strategy.ts'

export interface Upload extends BlobName {
  /** Gives the content from its start, each time. */
  open(): Bytes
}

/** Uploads to one registry. Where it has refused a style, later blobs start with the one that worked. */
export class Uploader {
  #chunkSize: number | undefined
  #whole: WholeStyle = 'put'
  /** Chunks are held in memory. */
  readonly #chunkedAtOnce = pLimit(4)

  constructor(chunkSize: number | undefined) {
    this.#chunkSize = chunkSize
  }

  get usesChunks(): boolean {
    return this.#chunkSize !== undefined
  }

  /** `opened` is the upload that a declined mount has left. */
  async upload(repository: Repository, blob: Upload, opened?: UploadSession): Promise<void> {
    const { client } = repository
    const budget = client.retryBudget()
    const strategy = new UploadStrategy(blob.size, this.#whole, this.#chunkSize)
    let refused: Style | undefined
    let cap: RegistryError | undefined
    for (let session = opened; ; session = undefined) {
      const { style } = strategy
      const open = async (): Promise<UploadSession> => {
        session ??= await openUpload(repository, blob)
        return session
      }
      try {
        if (typeof style !== 'number') await sendWhole(open, blob, style)
        else await this.#chunkedAtOnce(async () => sendChunks(await open(), contentOf(blob), style, client))
        if (refused !== undefined) this.#learn(refused, style, repository)
        return
      } catch (error) {
        void session?.cancel()
        if (hasStatus(error, 413)) cap ??= error
        if (session && strategy.fallBack(error)) {
          refused = style
          client.runtime.log.debug(`Trying another way to upload. ${messageOf(error)}`)
          continue
        }
        if (session) strategy.noteFault(error)
        await budget
          .recover(error, isLostSession(error))
          // The cap that led to chunks is as much the cause as their refusal.
          .catch((last: unknown) =>
            Promise.reject(cap && hasCode(last, 'refused') ? new AggregateError([cap, last]) : last),
          )
        // The blob may have arrived although the answer did not.
        if (session && (await headBlob(repository, blob, 0).catch(() => undefined))) return
      }
    }
  }

  #learn(refused: Style, taken: Style, { host, client }: Repository): void {
    const before = this.#chunkSize
    if (typeof taken === 'number') this.#chunkSize = Math.min(taken, before ?? taken)
    else this.#whole = taken
    if (typeof taken !== 'number' && typeof refused === 'number') this.#chunkSize = undefined
    if (this.#chunkSize === before) return
    client.runtime.log.info(
      this.#chunkSize
        ? `${host} refuses larger requests, so blobs go in chunks of ${formatSize(this.#chunkSize)}.`
        : `${host} refuses these chunks, so blobs go whole.`,
    )
  }
}

async function sendWhole(open: () => Promise<UploadSession>, blob: Upload, style: WholeStyle): Promise<void> {
  const early = startEarly(contentOf(blob))
  try {
    const session = await open()
    const unused = [early]
    const body =
      blob.size > smallBody ? { size: blob.size, open: () => unused.pop() ?? contentOf(blob) } : await joined(early)
    if (style === 'put') return await session.finish(body)
    await session.append(body)
    await session.finish()
  } finally {
    early.close()
  }
}

/** The source has had its own retries, and its failure must not pass for the target's. */
async function* contentOf(blob: Upload): Bytes {
  try {
    yield* blob.open()
  } catch (error) {
    const [cause] = causesOf(error)
    throw cause ? new StitchError(cause.code, cause.message, { remedy: cause.remedy, cause }) : error
  }
}

function isLostSession(error: unknown): boolean {
  return (
    hasStatus(error, 416) ||
    (error instanceof RegistryError && error.codes.some((code) => code.startsWith('BLOB_UPLOAD_')))
  )
}

/** Sends a blob in chunks. A chunk that fails is sent again if the registry can say where it stands. */
async function sendChunks(session: UploadSession, bytes: Bytes, size: number, client: RegistryClient): Promise<void> {
  let start = 0
  for await (const chunk of piecesOf(bytes, Math.max(size, session.minimumChunk))) {
    await sendChunk(session, chunk, start, client)
    start += chunk.length
  }
  await session.finish()
}

async function sendChunk(
  session: UploadSession,
  chunk: Uint8Array,
  start: number,
  client: RegistryClient,
): Promise<void> {
  const range = { start, end: start + chunk.length }
  const budget = client.retryBudget(3)
  let fault: unknown
  for (;;) {
    try {
      const received = fault ? await session.receivedSizes() : [start]
      if (received.includes(range.end)) return
      if (!received.includes(start)) break
      return await session.append(chunk, range)
    } catch (error) {
      // After a fault, a refusal only shows that the session is lost.
      if (fault && !isTransient(error)) break
      fault = error
      await budget.recover(error)
    }
  }
  throw fault
}
