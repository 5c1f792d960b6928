import type { Verification } from '../pipeline/verify.ts'
import { previousOutput, verdictOutputs } from '../report/image-outputs.ts'
import { symbols } from '../report/rule-grid.ts'
import { countsOf, unreadLayersNote, verdictReport } from '../report/verdict-report.ts'
import { WriteError } from '../tags/write-error.ts'
import type { TagOptions } from '../tags/write-tags.ts'
import { combine, type EntryResult, Failure, merge, type Result } from './result.ts'

/** The outputs and report of the checks. Fails with them if there is an error. */
export function requirePassed(checks: readonly Verification[]): Result {
  const results = checks.map((check): EntryResult => {
    const { entry, errors, policy, verdict, baseline, trust } = check
    const hasNews =
      policy.verify || verdict.smoke || baseline || trust.length + verdict.findings.length + verdict.failures.length > 0
    const heading = entry === undefined ? [{ heading: 'Checks' }] : []
    const report = hasNews && verdict.rules.length > 0 ? [...heading, ...verdictReport(check, symbols)] : []
    const appendix = [...report, ...(errors.length === 0 ? unreadLayersNote(check) : [])]
    return {
      entry,
      errors,
      appendix,
      gist: countsOf(verdict),
      outputs: verdictOutputs({ ...verdict, passed: errors.length === 0 }),
    }
  })
  return combine(results)
}

/** For `catch` on `push` and `writeTags`: adds what the tags held, and how far the writes got. */
export function failAfter(known: Result, { dryRun }: TagOptions): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof WriteError)) throw new Failure(error, known)
    const writeStatus = error.written === 'content' ? 'No tag was moved.' : undefined
    throw new Failure(error, merge(known, { outputs: previousOutput(error.tagMoves), ...(!dryRun && { writeStatus }) }))
  }
}
