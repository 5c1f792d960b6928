import type { OfGroupEntry } from '../base/group-entry.ts'
import type { Block } from '../report/document.ts'
import { groupOutputs, mergeOutputs, type Outputs } from '../report/outputs.ts'
import type { RunContext } from '../stores/stores.ts'

export interface CommandContext extends RunContext {
  /** Whether standard output goes elsewhere than the log, and so must stand alone. */
  readonly isRedirected: boolean
}

/** What a command has to show. */
export interface Result {
  readonly outputs?: Outputs
  /** For the job summary. A failure's own report takes its place. */
  readonly report?: readonly Block[]
  /** Follows the report, or the failure: what the rules found. */
  readonly appendix?: readonly Block[]
  /** The command line's standard output: text from outside, which is made safe to print; or data, which stays as it is. */
  readonly stdout?: string | Uint8Array | undefined
  /** What a failure leaves behind, such as "Nothing was pushed." */
  readonly writeStatus?: string | undefined
}

export function merge(earlier: Result, later: Result): Result {
  return { ...earlier, ...later, outputs: mergeOutputs(earlier.outputs, later.outputs) }
}

/** An error, with what was known by then. What a `cause` that is a `Failure` knows is newer, and wins. */
export class Failure extends AggregateError {
  readonly known: Result

  constructor(cause: unknown, known: Result) {
    super([cause])
    this.known = cause instanceof Failure ? merge(known, cause.known) : known
  }
}

/** What a command has to show of one image. */
export interface EntryResult extends Result, OfGroupEntry {
  readonly errors?: readonly unknown[]
}

/** The result of a run, from that of each image, with `own` on top. Fails with it if any image has an error. */
export function combine(results: readonly EntryResult[], own: Result = {}): Result {
  const [first = {}] = results
  const { errors: _errors, entry, ...single } = first
  const result = merge(entry === undefined ? single : ofGroup(results), own)
  const errors = results.flatMap((each) => each.errors ?? [])
  if (errors.length > 0) throw new Failure(new AggregateError(errors), result)
  return result
}

function ofGroup(results: readonly EntryResult[]): Result {
  const appendix = results.flatMap(({ entry = '', appendix = [] }): Block[] =>
    appendix.length > 0 ? [{ title: ['Checks of ', { code: entry }] }, ...appendix] : [],
  )
  const stdout = results.flatMap((each) => (typeof each.stdout === 'string' ? [each.stdout] : [])).join('\n')
  return {
    outputs: groupOutputs(results.map(({ entry = '', outputs = {} }) => [entry, outputs])),
    ...(appendix.length > 0 && { appendix }),
    ...(stdout && { stdout }),
  }
}
