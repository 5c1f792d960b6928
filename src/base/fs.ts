import { mkdir, mkdtemp, open, rename, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, isAbsolute, join, relative, sep } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import type { Bytes } from './bytes.ts'
import { systemCode } from './errors.ts'
import type { Environment, Runtime } from './runtime.ts'

/** A file, or a part of one. */
export interface Extent {
  readonly size: number
  /** With `buffer`, each chunk may be a part of that, and is valid only until the next one is asked for. */
  read(buffer?: Buffer): Bytes
}

/** Dozens of blobs are read at once, each some chunks ahead. */
const chunkSize = 96 * 1024

/** Ends early if the file does. */
export function extentOf(path: string, size: number, signal: AbortSignal, offset = 0): Extent {
  async function* read(buffer?: Buffer): Bytes {
    const file = await open(path)
    try {
      for (let done = 0; done < size; ) {
        signal.throwIfAborted()
        const chunk = buffer ?? Buffer.allocUnsafe(Math.min(chunkSize, size - done))
        const { bytesRead } = await file.read(chunk, 0, Math.min(chunk.length, size - done), offset + done)
        if (bytesRead === 0) return
        done += bytesRead
        yield chunk.subarray(0, bytesRead)
      }
    } finally {
      await file.close()
    }
  }
  return { size, read }
}

export async function firstChunk(extent: Extent): Promise<Uint8Array> {
  for await (const chunk of extent.read()) return chunk
  return new Uint8Array()
}

/** Passes the bytes on as it writes them to a new file. */
export async function* savedTo(path: string, bytes: Bytes, signal: AbortSignal): Bytes {
  signal.throwIfAborted()
  const file = await open(path, 'w')
  try {
    for await (const chunk of bytes) {
      signal.throwIfAborted()
      await file.writeFile(chunk)
      yield chunk
    }
  } finally {
    await file.close()
  }
}

/** Reads a stream to its end, and returns its size. */
export async function drain(bytes: Bytes): Promise<number> {
  let size = 0
  for await (const chunk of bytes) size += chunk.length
  return size
}

export function temporaryFolder(env: Environment): string {
  return env.RUNNER_TEMP || tmpdir()
}

/** A new folder that is removed at the end of the run, however that ends. */
export function scratchFolder({ env, signal, defer }: Runtime, parent = temporaryFolder(env)): Promise<string> {
  signal.throwIfAborted()
  const made = mkdtemp(join(parent, '.oci-stitch-'))
  defer(() =>
    made.then(
      (folder) => rm(folder, { recursive: true, force: true, maxRetries: 3 }),
      () => {},
    ),
  )
  return made
}

/** For `catch`: a path that leads nowhere is `undefined`. */
export function unlessNoSuchFile(error: unknown): undefined {
  if (systemCode(error) !== 'ENOENT' && systemCode(error) !== 'ENOTDIR') throw error
  return undefined
}

export function withSlashes(path: string): string {
  return path.split(sep).join('/')
}

/** The way from `folder` down to `path`, with slashes; `undefined` if it lies outside. */
export function pathWithin(folder: string, path: string): string | undefined {
  const way = withSlashes(relative(folder, path))
  return way === '..' || way.startsWith('../') || isAbsolute(way) ? undefined : way
}

export function isWithin(folder: string, path: string): boolean {
  return pathWithin(folder, path) !== undefined
}

/** Like `mkdir -p`, and returns the outermost folder that it made. Windows refuses to make the root of a drive, which exists. */
export async function makeFolder(path: string): Promise<string | undefined> {
  if (dirname(path) === path) return undefined
  const outermost = await mkdir(path, { recursive: true })
  // Windows gives it back in the long form, which `relative` takes for another drive.
  return outermost?.replace(/^\\\\\?\\(?=[A-Za-z]:)/, '')
}

const busyWaits = [50, 200, 500, 1000, 2000]

/** Windows does not rename a file that is open, and a virus scanner or another reader may hold it for a moment. */
export async function replaceFile(from: string, to: string): Promise<void> {
  for (const wait of process.platform === 'win32' ? busyWaits : []) {
    try {
      return await rename(from, to)
    } catch (error) {
      if (!['EPERM', 'EACCES', 'EBUSY'].includes(systemCode(error) ?? '')) throw error
      await delay(wait)
    }
  }
  await rename(from, to)
}
