import { closeSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import type { Bytes } from '../base/bytes.ts'
import { dynamicOffsetIn, inMemory, type RandomAccess } from './elf.ts'

const MiB = 1024 * 1024
const inMemoryUpTo = 4 * MiB
/** Of a larger file only this much is kept from its start, and as much again around its dynamic section. */
const onDiskUpTo = 256 * MiB

/**
 * Holds one file of a layer at a time, so that it can be read in any order. An ELF file's dynamic section comes late,
 * and points back at strings that have passed by then. A large file goes to disk, which keeps memory flat.
 */
export class FileBuffer {
  readonly #folder: () => Promise<string>
  #memory: Buffer | undefined
  #descriptor: number | undefined

  /** `folder` is a temporary one, for this layer alone. */
  constructor(folder: () => Promise<string>) {
    this.#folder = folder
  }

  /** `start` has been taken from the file's content, and `rest` follows it. The result lasts until the next call. */
  async hold(start: Buffer, rest: Bytes, size: number): Promise<RandomAccess> {
    if (start.length >= size) return inMemory(start)
    if (size > inMemoryUpTo) return this.#spill(start, rest, size)
    this.#memory ??= Buffer.allocUnsafeSlow(inMemoryUpTo)
    let filled = start.copy(this.#memory)
    for await (const chunk of rest) {
      this.#memory.set(chunk, filled)
      filled += chunk.length
    }
    return inMemory(this.#memory.subarray(0, filled))
  }

  async #spill(start: Buffer, rest: Bytes, size: number): Promise<RandomAccess> {
    this.#descriptor ??= openSync(join(await this.#folder(), 'file'), 'w+')
    const descriptor = this.#descriptor
    const dynamic = dynamicOffsetIn(start) ?? 0
    const isKept = (offset: number): boolean => offset < onDiskUpTo || Math.abs(offset - dynamic) < onDiskUpTo / 2
    const write = (chunk: Uint8Array, offset: number): number => {
      for (let done = 0; isKept(offset) && done < chunk.length; )
        done += writeSync(descriptor, chunk, done, chunk.length - done, offset + done)
      return offset + chunk.length
    }
    let position = write(start, 0)
    for await (const chunk of rest) position = write(chunk, position)
    const read = (offset: number, wanted: number): Buffer => {
      const length = Math.min(wanted, position - offset)
      const bytes = Buffer.alloc(length > 0 && isKept(offset) && isKept(offset + length) ? length : 0)
      return bytes.subarray(0, bytes.length && readSync(descriptor, bytes, 0, length, offset))
    }
    return { size, read }
  }

  close(): void {
    if (this.#descriptor === undefined) return
    ftruncateSync(this.#descriptor)
    closeSync(this.#descriptor)
  }
}
