import { systemCode } from './errors.ts'

/** Ends the process once all output has left it. A name look-up that is still under way would otherwise keep it alive. */
export async function exitWhenFlushed(code: number): Promise<never> {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  )
  process.exit(code)
}

/** A reader such as `head` may leave early, which is no reason to stop halfway through a publication. */
export function tolerateClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (systemCode(error) !== 'EPIPE') throw error
    })
  }
}
