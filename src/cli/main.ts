import { causesOf } from '../base/errors.ts'
import { exitWhenFlushed, tolerateClosedPipes } from '../base/exit.ts'
import { errorTexts, run } from '../commands/run.ts'
import { redactOutputs } from '../report/outputs.ts'
import { SafeText } from '../report/safe-text.ts'
import { type Invocation, parseArguments } from './arguments.ts'
import { localCachePlace } from './cache-place.ts'
import { TerminalLog, type Verbosity } from './log.ts'

/** Set by the bundler. */
declare const VERSION: string

const safe = new SafeText()
const { env } = process

function print(text: string): void {
  process.stdout.write(`${text}\n`)
}

async function execute({ command, inputs, flags }: Invocation): Promise<number> {
  if (flags.has('version')) {
    print(VERSION)
    return 0
  }
  if (flags.has('help') || !command) {
    const { helpText } = await import('./help.ts')
    const isAskedFor = flags.has('help')
    const stream = isAskedFor ? process.stdout : process.stderr
    stream.write(`${helpText(command)}\n`)
    return isAskedFor ? 0 : 2
  }
  const log = new TerminalLog(safe, verbosityOf(flags), env)
  const stdin = { [Symbol.asyncIterator]: () => process.stdin[Symbol.asyncIterator]() }
  const result = await run(command, (name) => inputs.get(name) ?? [], {
    env,
    cwd: process.cwd(),
    log,
    stdin,
    isRedirected: !process.stdout.isTTY,
    canComment: false,
    cachePlace: async () => localCachePlace(env),
  })
  const { outputs, stdout } = result.outcome
  log.clearBar()
  // The escape keeps the JSON's meaning, and keeps GitHub's runner from reading a command in it.
  if (flags.has('json'))
    print(JSON.stringify(redactOutputs(outputs, safe.redact), null, 2).replaceAll('##[', '#\\u0023['))
  else if (stdout instanceof Uint8Array) process.stdout.write(stdout)
  else if (stdout) print(safe.forOutput(stdout))
  for (const { title, text } of errorTexts(result)) log.error(text, title)
  return exitCodeFor(result.errors)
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

tolerateClosedPipes()
await exitWhenFlushed(await main())
