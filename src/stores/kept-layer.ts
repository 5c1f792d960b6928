import { createHash } from 'node:crypto'
import { rm } from 'node:fs/promises'
import type { Bytes } from '../base/bytes.ts'
import { GrowingFile } from '../base/growing-file.ts'
import { once } from '../base/tasks.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { corruptError, hashing } from '../oci/digest.ts'

/** The first bytes of a download that was given up before its digest could be checked. */
interface UncheckedStart {
  readonly size: number
  readonly hash: string
}

/** One download of a layer, in a temporary file. Each reader follows the file at its own speed. */
export class KeptLayer {
  /** Ends with the download, and never fails. */
  readonly ended: Promise<void>
  /** What is wrong with the source. */
  downloadError: unknown
  /** Why the file cannot be used, such as a full disk. */
  fileError: unknown
  readonly #descriptor: Descriptor
  readonly #path: string
  readonly #file: GrowingFile
  #isComplete = false
  #isDiscarded = false

  /** `download` checks the digest, and gives its last chunk only if that is right. */
  constructor(descriptor: Descriptor, download: Bytes, path: string, signal: AbortSignal) {
    this.#descriptor = descriptor
    this.#path = path
    this.#file = new GrowingFile(path, signal)
    this.ended = this.#file.write(this.#untilDiscarded(download)).then(
      () => {
        this.#isComplete = true
      },
      (error: unknown) => {
        if (error !== this.downloadError) this.fileError = error
      },
    )
  }

  get writtenSize(): number {
    return this.#file.size
  }

  async *#untilDiscarded(download: Bytes): Bytes {
    try {
      for await (const chunk of download) {
        if (this.#isDiscarded) break
        yield chunk
      }
    } catch (error) {
      this.downloadError = error
      throw error
    }
    if (this.#isDiscarded) throw new Error('its room on the disk is needed')
  }

  /** From the file for as long as that works, and then from `downloadAgain`. */
  async *read(downloadAgain: () => Bytes): Bytes {
    let position = 0
    try {
      for await (const chunk of this.#file.read()) {
        if (this.#isDiscarded) break
        position += chunk.length
        yield chunk
      }
    } catch {
      await this.ended
      if (this.downloadError) throw this.downloadError
    }
    // The file has the last chunk only if the digest was right.
    if (position > 0 && position === this.#descriptor.size) return
    const unchecked = await this.discard()
    yield* skipping(position, startingWith(unchecked, downloadAgain(), this.#descriptor))
  }

  /** Removes the file. Readers may have taken bytes from it that no digest has covered yet. */
  readonly discard = once(async (): Promise<UncheckedStart | undefined> => {
    this.#isDiscarded = true
    await this.ended
    const unchecked = this.#isComplete || this.downloadError ? undefined : await hashOf(this.#file.readWritten())
    await rm(this.#path, { force: true }).catch(() => {})
    return unchecked
  })
}

async function hashOf(bytes: Bytes): Promise<UncheckedStart> {
  const hash = createHash('sha256')
  let size = 0
  for await (const chunk of hashing(bytes, hash)) size += chunk.length
  return { size, hash: hash.digest('hex') }
}

/** Fails unless the second download starts with the bytes of the first. Its digest then covers those too. */
async function* startingWith(start: UncheckedStart | undefined, bytes: Bytes, { digest }: Descriptor): Bytes {
  const hash = createHash('sha256')
  let left = start?.size ?? 0
  for await (const chunk of bytes) {
    if (left > 0) {
      hash.update(chunk.subarray(0, left))
      left -= chunk.length
      if (left <= 0 && hash.digest('hex') !== start?.hash)
        throw corruptError(`The blob ${digest}`, 'two downloads of it differ')
    }
    yield chunk
  }
}

async function* skipping(size: number, bytes: Bytes): Bytes {
  let left = size
  for await (const chunk of bytes) {
    if (chunk.length > left) yield chunk.subarray(left)
    left = Math.max(0, left - chunk.length)
  }
}
