import { open, rmdir } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import type { Bytes } from '../../base/bytes.ts'
import { drain, type Extent, extentOf, isWithin, makeFolder, savedTo, scratchFolder } from '../../base/fs.ts'
import type { Runtime } from '../../base/runtime.ts'
import { once, share } from '../../base/tasks.ts'
import { type Digest, hexOf } from '../../oci/digest.ts'

export interface SpooledFile extends Extent {
  readonly path: string
}

/** New content, in a hidden folder on the target's own disk, from which it can be renamed into place. */
export class Spool {
  readonly blobs = new Map<Digest, SpooledFile>()
  readonly #writing = new Map<Digest, Promise<void>>()
  readonly #runtime: Runtime
  readonly #folder: () => Promise<string>

  /** Nothing is made until the first write. */
  constructor(parent: () => Promise<string>, runtime: Runtime) {
    this.#runtime = runtime
    this.#folder = once(async () => scratchFolder(runtime, await this.#makeFolder(await parent())))
  }

  add(digest: Digest, bytes: Bytes): Promise<void> {
    return share(this.#writing, digest, async () => void this.blobs.set(digest, await this.write(hexOf(digest), bytes)))
  }

  async write(name: string, bytes: Bytes): Promise<SpooledFile> {
    const { signal } = this.#runtime
    const path = join(await this.#folder(), name)
    return { path, ...extentOf(path, await drain(savedTo(path, bytes, signal)), signal) }
  }

  /** Forgets the blobs, once their files have been renamed into place. */
  clear(): void {
    this.blobs.clear()
    this.#writing.clear()
  }

  /** The folders that had to be made go again if they stay empty. */
  async #makeFolder(folder: string): Promise<string> {
    this.#runtime.signal.throwIfAborted()
    const making = makeFolder(folder)
    const removeEmpty = async (outermost: string | undefined): Promise<void> => {
      for (let path = folder; outermost && isWithin(outermost, path); path = dirname(path)) await rmdir(path)
    }
    this.#runtime.defer(() => making.then(removeEmpty).catch(() => {}))
    await making
    return folder
  }
}

/** Before a rename: a power cut could otherwise leave the new name with no content. */
export async function flush(path: string): Promise<void> {
  const file = await open(path, 'r+')
  await file.sync().finally(() => file.close())
}
