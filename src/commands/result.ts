import { uniqueBy } from '../base/collections.ts'
import type { OfGroupEntry } from '../base/group-entry.ts'
import { count } from '../base/text.ts'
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
  /** The result in a few words, for where the rest is folded away. */
  readonly gist?: string
}

/** The result of a run, from that of each image, with `own` on top. Fails with it if any image has an error. */
export function combine(results: readonly EntryResult[], own: Result = {}): Result {
  const [first = {}] = results
  const { errors: _errors, gist: _gist, entry, ...single } = first
  const result = merge(entry === undefined ? single : ofGroup(results), own)
  const errors = results.flatMap((each) => each.errors ?? [])
  if (errors.length > 0) throw new Failure(new AggregateError(errors), result)
  return result
}

function ofGroup(results: readonly EntryResult[]): Result {
  const appendix = groupAppendix(results)
  const stdout = results.flatMap((each) => (typeof each.stdout === 'string' ? [each.stdout] : [])).join('\n')
  return {
    outputs: groupOutputs(results.map(({ entry = '', outputs = {} }) => [entry, outputs])),
    ...(appendix.length > 0 && { appendix }),
    ...(stdout && { stdout }),
  }
}

/** If an image has failed, what failed comes first, and the others are folded away. Notes come last, and once. */
export function groupAppendix(results: readonly EntryResult[]): Block[] {
  const isNote = (block: Block): boolean => 'isNote' in block
  const failed = results.filter(({ errors = [] }) => errors.length > 0)
  const sectionOf = (result: EntryResult): Block[] => {
    const { entry = '', appendix = [], gist = 'passed' } = result
    const blocks = appendix.filter((block) => !isNote(block))
    if (blocks.length === 0) return []
    if (failed.length > 0 && !failed.includes(result)) return [{ details: `${entry}: ${gist}`, blocks }]
    return [{ title: ['Checks of ', { code: entry }] }, ...blocks]
  }
  const names = failed.flatMap(({ entry = '' }, at) => [at > 0 ? ', ' : '', { code: entry }])
  const lead =
    failed.length > 0
      ? [{ paragraph: [{ strong: `${failed.length} of ${count(results.length, 'image')} failed:` }, ' ', ...names] }]
      : []
  const passed = results.filter((each) => !failed.includes(each)).flatMap(sectionOf)
  const divider = failed.length > 0 && passed.length > 0 ? [{ title: 'Images that passed' }] : []
  const notes = uniqueBy(
    results.flatMap(({ appendix = [] }) => appendix.filter(isNote)),
    (note) => JSON.stringify(note),
  )
  return [...lead, ...failed.flatMap(sectionOf), ...divider, ...passed, ...notes]
}
