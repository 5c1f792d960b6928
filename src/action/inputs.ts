import * as core from '@actions/core'
import { usageError } from '../base/errors.ts'

/** The runner only warns of an unknown input, so `dry_run: true` would publish, and `immutableTags` guard nothing. */
export function actionInputs(name: string): string[] {
  for (const slip of [name.replaceAll('-', '_'), name.replaceAll('-', '')]) {
    const text = core.getInput(slip)
    if (text && text !== core.getInput(name)) throw usageError(`\`${slip}\` is not an input.`, `Write \`${name}\`.`)
  }
  return [core.getInput(name, { trimWhitespace: false })]
}
