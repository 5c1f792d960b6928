import { appendFileSync, closeSync, openSync, readSync } from 'node:fs'
import { join } from 'node:path'
import type { FileText } from './layer-files.ts'

const MiB = 1024 * 1024
/** No longer text is kept. The longest start scripts in use have about a tenth of this. */
export const longestText = MiB / 2
const mostBytes = 256 * MiB

/**
 * The scripts and settings of one layer. Which of them an image needs is known only after all its layers are read, so
 * they wait in a temporary file. A layer that has few needs no file.
 */
export class TextSpool {
  readonly #folder: () => Promise<string>
  #path: string | undefined
  #written = 0
  #pending: Buffer | undefined
  #pendingLength = 0

  /** `folder` is a temporary one, for this layer alone. */
  constructor(folder: () => Promise<string>) {
    this.#folder = folder
  }

  /** `undefined` if the spool is full. */
  async add(bytes: Buffer): Promise<FileText | undefined> {
    if (this.#written > mostBytes) return undefined
    this.#pending ??= Buffer.allocUnsafeSlow(longestText)
    if (this.#pendingLength + bytes.length > longestText) {
      this.#path ??= join(await this.#folder(), 'texts')
      appendFileSync(this.#path, this.#pending.subarray(0, this.#pendingLength))
      this.#written += this.#pendingLength
      this.#pendingLength = 0
    }
    const offset = this.#written + this.#pendingLength
    this.#pendingLength += bytes.copy(this.#pending, this.#pendingLength)
    return new SpooledText(this, offset, bytes.length)
  }

  /** Follows the last `add`, and frees the room that is not used. */
  close(): void {
    this.#pending &&= Buffer.from(this.#pending.subarray(0, this.#pendingLength))
  }

  read(offset: number, length: number): string {
    const start = offset - this.#written
    if (start >= 0 || !this.#path) return this.#pending?.toString('utf8', start, start + length) ?? ''
    const bytes = Buffer.alloc(length)
    const descriptor = openSync(this.#path, 'r')
    try {
      readSync(descriptor, bytes, 0, length, offset)
    } finally {
      closeSync(descriptor)
    }
    return bytes.toString()
  }
}

/** A class, because a layer has thousands of these, and a closure for each would take more memory. */
class SpooledText implements FileText {
  readonly #spool: TextSpool
  readonly #offset: number
  readonly #length: number

  constructor(spool: TextSpool, offset: number, length: number) {
    this.#spool = spool
    this.#offset = offset
    this.#length = length
  }

  read(): string {
    return this.#spool.read(this.#offset, this.#length)
  }
}
