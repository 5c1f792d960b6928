import type { Bytes } from './bytes.ts'
import { messageOf, StitchError, systemCode } from './errors.ts'

/** Ends the process once all output has left it. A name look-up that is still under way would otherwise keep it alive. */
export async function exitWhenFlushed(code: number): Promise<never> {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  )
  process.exit(code)
}

/** A full disk, or a reader such as `head` that leaves early, is no reason to stop halfway through a publication. */
export function tolerateBrokenOutput(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})
}

/** Fails if the result is lost, unless its reader has left. */
export async function writeResult(data: string | Uint8Array): Promise<void> {
  const cause = await write(data)
  if (cause && systemCode(cause) !== 'EPIPE') throw unwritten(cause)
}

/** An archive is of use only whole, so a reader that leaves early is a failure. */
export async function writeData(bytes: Bytes): Promise<void> {
  for await (const chunk of bytes) {
    const cause = await write(chunk)
    if (cause) throw unwritten(cause)
  }
}

function write(data: string | Uint8Array): Promise<unknown> {
  return new Promise((resolve) => process.stdout.write(data, resolve))
}

function unwritten(cause: unknown): StitchError {
  return new StitchError('unavailable', `The result could not be written to standard output: ${messageOf(cause)}`, {
    remedy: 'Check the file or program that it goes to, and run the command again.',
    cause,
  })
}

export function onStop(listener: (signal: string) => void): void {
  // SIGBREAK is what the runner sends on Windows in place of SIGTERM.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGBREAK']) process.on(signal, listener)
}
