import { setMaxListeners } from 'node:events'
import type { CompressionSetting } from '../base/compression.ts'
import { causesOf, messageOf, StitchError, usageError } from '../base/errors.ts'
import { entryContext, failInEntry } from '../base/group-entry.ts'
import type { Runtime } from '../base/runtime.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import type { EntryOptions } from '../options/entries.ts'
import type { CommandName } from '../options/option.ts'
import { type Inputs, parseCommand, parseOptions } from '../options/parse.ts'
import type { Options } from '../options/table.ts'
import { Network } from '../registry/net/network.ts'
import type { Block } from '../report/document.ts'
import { failureReport } from '../report/failure-report.ts'
import type { Cache, CacheLocation } from '../stores/cache.ts'
import type { Stores } from '../stores/stores.ts'
import { connectAhead } from './connect-ahead.ts'
import { type CommandContext, Failure, merge, type Result } from './result.ts'

/** `entries` are the options of each image: those of `group`, or else only `options`. */
type Command = (options: Options, context: CommandContext, entries: readonly EntryOptions[]) => Promise<Result>

/** Loaded on demand, so that the first connection need not wait for them. */
const commands: Record<CommandName | 'finish', () => Promise<Command>> = {
  create: async () => (await import('./create.ts')).create,
  finish: async () => (await import('./finish.ts')).finish,
  check: async () => (await import('./check.ts')).check,
  inspect: async () => (await import('./inspect.ts')).inspect,
  copy: async () => (await import('./copy.ts')).copy,
  list: async () => (await import('./list.ts')).list,
  upload: async () => (await import('./upload.ts')).upload,
  build: async () => (await import('./build.ts')).build,
  resolve: async () => (await import('./resolve.ts')).resolve,
}

const notPushed = { outputs: { published: false, passed: false, findings: [] }, writeStatus: 'Nothing was pushed.' }

/** What holds until a command's result, or its failure, says otherwise. */
const initialResults: Partial<Record<CommandName, Result>> = {
  create: notPushed,
  build: notPushed,
  check: { outputs: { passed: false, findings: [] } },
  copy: { outputs: { published: false }, writeStatus: 'Nothing was copied.' },
  resolve: { writeStatus: 'Nothing was pushed or written.' },
}

/** What a front end gives to a run. */
export interface Host extends Pick<CommandContext, 'env' | 'cwd' | 'log' | 'stdin' | 'writeStdout' | 'isRedirected'> {
  /** Whether it has pull requests to comment on. */
  readonly canComment: boolean
  /** Fails for inputs that the front end was given, and that no option reads. */
  refuseUnknownInputs?(): void
  cacheLocation(options: Options, runtime: Runtime): Promise<CacheLocation>
  sizeThreadPool(setting: CompressionSetting): void
  /** Calls back with the name of each signal that asks the run to stop. */
  onStop(listener: (signal: string) => void): void
}

export interface RunResult extends Result {
  /** Absent if they could not be read. */
  readonly options: Options | undefined
  readonly errors: readonly StitchError[]
  readonly summary: readonly Block[]
}

/** Leaves time to report within the 7.5 s that GitHub's runner waits after SIGINT. */
const stopWithin = 5000

/** Runs one command to its end, and never throws. */
export async function run(commandText: string, inputs: Inputs, host: Host): Promise<RunResult> {
  let result: Result = {}
  const stop = new AbortController()
  setMaxListeners(0, stop.signal)
  const cleanUps: (() => void | Promise<void>)[] = []
  let options: Options | undefined
  let stores: Stores | undefined
  let errors: StitchError[] = []
  const runtime: Host & Runtime = { ...host, signal: stop.signal, defer: (cleanUp) => void cleanUps.unshift(cleanUp) }
  const overdue = inBackground(stopOnSignals(stop, host))
  try {
    const command = parseCommand(commandText)
    options = await readOptions(command, inputs, host)
    if (options.compression) host.sizeThreadPool(options.compression)
    const entries = await Promise.race([readEntries(command, options, inputs, host), overdue])
    if (!options.group) options = entries[0] ?? options
    const network = new Network(runtime, options.timeout)
    if (command === 'create') await connectAhead(entries[0] ?? options, network)
    const { Stores } = await import('../stores/stores.ts')
    let cache: Cache | undefined
    if (options.cache) {
      const { Cache } = await import('../stores/cache.ts')
      cache = new Cache(await host.cacheLocation(options, runtime), host.log)
    }
    stores = new Stores(options, network, cache)
    const context = { ...runtime, stores }
    const perform = await commands[options.finish === undefined ? command : 'finish']()
    result = initialResults[command] ?? {}
    // A command that does not stop in time has not said how far it got.
    const abandoned = overdue.catch((error: unknown) => Promise.reject(new Failure(error, { writeStatus: undefined })))
    result = merge(result, {
      ...(await Promise.race([perform(options, context, entries), abandoned])),
      writeStatus: undefined,
    })
  } catch (error) {
    if (error instanceof Failure) result = merge(result, error.known)
    errors = causesOf(error)
    for (const { code, cause } of errors)
      if (code === 'internal' && cause instanceof Error) host.log.debug(cause.stack ?? '')
  }
  // What a failed check has read is worth as much to the next run.
  if (!stop.signal.aborted) await Promise.race([stores?.close(), overdue]).catch(() => {})
  stop.abort(new StitchError('cancelled', 'The run is over.'))
  for (let cleanUp = cleanUps.shift(); cleanUp; cleanUp = cleanUps.shift()) {
    try {
      await cleanUp()
    } catch (error) {
      host.log.warning(`Could not clean up: ${messageOf(error)}`)
    }
  }
  const lead = errors.length > 0 ? failureReport(commandText, errors, result.writeStatus) : result.report
  return { ...result, options, errors, summary: [...(lead ?? []), ...(result.appendix ?? [])] }
}

/** Registers the secrets among the options with the log, before anything can show one. */
async function readOptions(command: CommandName, inputs: Inputs, host: Host): Promise<Options> {
  const { env, log, canComment } = host
  const options = await parseOptions(command, inputs)
  const githubToken = options.githubToken ?? env.GITHUB_TOKEN
  for (const secret of [githubToken, ...options.registryAuth.map(({ password }) => password)])
    if (secret) log.secret(secret)
  host.refuseUnknownInputs?.()
  if (options.comment && !canComment)
    throw usageError('`comment` is for the action only.', 'Leave it out. The report is on standard output.')
  if (options.joinRepository && options.join === undefined)
    throw usageError('`join-repository` is set, and `join` is empty.', 'Give `join` a key, such as the run ID.')
  return { ...options, githubToken }
}

async function readEntries(command: CommandName, step: Options, inputs: Inputs, host: Host): Promise<EntryOptions[]> {
  const entries: EntryOptions[] = step.group
    ? await (await import('../options/entries.ts')).parseEntries(command, step.group, inputs)
    : [step]
  return settleAll(
    entries.map(async (options) => {
      const { spec, entry } = options
      if (!spec) return options
      const { applySpec } = await import('../options/spec/apply.ts')
      return { ...(await applySpec(spec, options, entryContext(entry, host)).catch(failInEntry(entry))), entry }
    }),
  )
}

/** The promise fails if the command has not stopped by itself in time. */
function stopOnSignals(stop: AbortController, host: Host): Promise<never> {
  return new Promise((_resolve, reject) =>
    host.onStop((signal) => {
      const reason = new StitchError('cancelled', `Stopped by ${signal}.`, {
        remedy: 'Run it again to finish: what was already sent is not sent twice.',
      })
      if (stop.signal.aborted) reject(reason)
      stop.abort(reason)
      setTimeout(reject, stopWithin, reason).unref()
    }),
  )
}

/** Each cause with its remedy, and after the last what was left behind. */
export function errorTexts({ errors, writeStatus }: RunResult): { title: string | undefined; text: string }[] {
  return errors.map(({ title, text }, at) => ({
    title,
    text: at === errors.length - 1 && writeStatus ? `${text}\n${writeStatus}` : text,
  }))
}
