import type { Bytes } from '../base/bytes.ts'
import { causesOf, usageError } from '../base/errors.ts'
import { exitWhenFlushed, onStop, tolerateBrokenOutput, writeData, writeResult } from '../base/exit.ts'
import { sizeThreadPool } from '../base/thread-pool.ts'
import type { Result } from '../commands/result.ts'
import { errorTexts, run } from '../commands/run.ts'
import { redactOutputs } from '../report/outputs.ts'
import { SafeText } from '../report/safe-text.ts'
import { type ParsedArguments, parseArguments } from './arguments.ts'
import { localCacheLocation } from './cache-location.ts'
import { TerminalLog, type Verbosity } from './log.ts'

/** Set by the bundler. */
declare const VERSION: string

const safe = new SafeText()
const { env } = process

function print(text: string): Promise<void> {
  return writeResult(`${text}\n`)
}

async function execute({ command, inputs, flags }: ParsedArguments): Promise<number> {
  if (flags.has('version')) {
    await print(VERSION)
    return 0
  }
  if (flags.has('help') || !command) {
    const { helpText } = await import('./help.ts')
    const isAskedFor = flags.has('help')
    if (isAskedFor) await print(helpText(command))
    else process.stderr.write(`${helpText(command)}\n`)
    return isAskedFor ? 0 : 2
  }
  const log = new TerminalLog(safe, verbosityOf(flags), env)
  const stdin = { [Symbol.asyncIterator]: () => process.stdin[Symbol.asyncIterator]() }
  let hasWrittenData = false
  const writeStdout = (bytes: Bytes): Promise<void> => {
    if (hasWrittenData) throw usageError('Standard output can take only one archive.', 'Write to a file.')
    hasWrittenData = true
    return writeData(bytes)
  }
  const result = await run(command, (name) => inputs.get(name) ?? [], {
    env,
    cwd: process.cwd(),
    log,
    stdin,
    writeStdout: process.stdout.isTTY || flags.has('json') ? undefined : writeStdout,
    isRedirected: !process.stdout.isTTY,
    canComment: false,
    onStop,
    sizeThreadPool,
    cacheLocation: async () => localCacheLocation(env),
  })
  log.clearBar()
  try {
    if (!hasWrittenData) await printResult(result, flags.has('json'))
    else if (typeof result.stdout === 'string') log.info(result.stdout)
  } finally {
    for (const { title, text } of errorTexts(result)) log.error(text, title)
  }
  return exitCodeFor(result.errors)
}

async function printResult({ outputs = {}, stdout }: Result, asJson: boolean): Promise<void> {
  // The escape keeps the JSON's meaning, and keeps GitHub's runner from reading a command in it.
  if (asJson) await print(JSON.stringify(redactOutputs(outputs, safe.redact), null, 2).replaceAll('##[', '#\\u0023['))
  else if (stdout instanceof Uint8Array) await writeResult(stdout)
  else if (stdout) await print(safe.forOutput(stdout))
}

function verbosityOf(flags: ReadonlySet<string>): Verbosity {
  if (flags.has('verbose')) return 'verbose'
  return flags.has('quiet') ? 'quiet' : 'normal'
}

function exitCodeFor(errors: readonly { code: string }[]): number {
  return errors.some(({ code }) => code === 'usage') ? 2 : Math.min(1, errors.length)
}

async function main(): Promise<number> {
  try {
    return await execute(parseArguments(process.argv.slice(2)))
  } catch (error) {
    const causes = causesOf(error)
    for (const { text } of causes) new TerminalLog(safe, 'normal', env).error(text)
    return exitCodeFor(causes)
  }
}

tolerateBrokenOutput()
await exitWhenFlushed(await main())
