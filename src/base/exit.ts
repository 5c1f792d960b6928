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
  const cause = await new Promise((resolve) => process.stdout.write(data, resolve))
  if (!cause || systemCode(cause) === 'EPIPE') return
  throw new StitchError('unavailable', `The result could not be written to standard output: ${messageOf(cause)}`, {
    remedy: 'Check the file that it is redirected to, and run the command again.',
    cause,
  })
}

export function onStop(listener: (signal: string) => void): void {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, listener)
}
