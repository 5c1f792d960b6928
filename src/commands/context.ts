import type { Bytes } from '../base/bytes.ts'
import type { Block } from '../report/document.ts'
import type { Outputs } from '../report/outputs.ts'
import type { RunContext } from '../stores/stores.ts'

/** What a command has to show. It is filled as the command goes, so that a failure keeps what was known by then. */
export class Outcome {
  readonly outputs: Outputs = {}
  /** The result, for the job summary. */
  report: Block[] = []
  /** Follows the result, or the failure: what the rules found. */
  appendix: Block[] = []
  /** The command line's standard output: text from outside, which is made safe to print; or data, which stays as it is. */
  stdout: string | Uint8Array | undefined
  /** What a failure at this point leaves behind, such as "Nothing was pushed." */
  writeStatus: string | undefined

  set(outputs: Outputs): void {
    Object.assign(this.outputs, outputs)
  }
}

export interface CommandContext extends RunContext {
  readonly outcome: Outcome
  /** Only the command line has one. */
  readonly stdin: Bytes | undefined
  /** Whether standard output goes elsewhere than the log, and so must stand alone. */
  readonly isRedirected: boolean
}
