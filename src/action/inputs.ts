import * as core from '@actions/core'
import { throwAny, usageError } from '../base/errors.ts'
import type { Environment } from '../base/runtime.ts'
import { inputName } from '../options/option.ts'
import { optionTable } from '../options/table.ts'
import { type MeantInput, meantInput } from '../options/unknown-names.ts'

const defaults = new Map(Object.entries(optionTable).map(([key, option]) => [inputName(key), option.default]))
const locationInputs = ['images', 'tags', 'repository', 'registry-auth']

export function actionInputs(name: string): string[] {
  return [core.getInput(name, { trimWhitespace: false })]
}

/** The runner only warns of an unknown input, so `push: false` would publish, and `immutable-tag` guard nothing. */
export function refuseMisspelledInputs(env: Environment): void {
  const errors = Object.entries(env).flatMap(([variable, value = '']) => {
    const name = /^INPUT_(.+)$/.exec(variable)?.[1]?.toLowerCase()
    if (!name || !value.trim() || name === 'command' || defaults.has(name)) return []
    const meant = meantInput(name)
    if (!meant || isInEffect(value.trim(), meant)) return []
    // The runner passes inputs as variables, so one of the job's own looks the same.
    const ifVariable = locationInputs.includes(meant.input)
      ? ` If it is the job's variable ${variable}, clear it in this step's \`env\`.`
      : ''
    return [usageError(`\`${name}\` is not an input.`, meant.remedy + ifVariable)]
  })
  throwAny(errors)
}

/** Whether the real inputs already say the same, so that nothing is lost by ignoring this value. */
function isInEffect(value: string, { input, isNegated }: MeantInput): boolean {
  const actual = core.getInput(input) || defaults.get(input) || ''
  if (/^(true|false)$/i.test(actual)) {
    const isOn = actual.toLowerCase() === 'true'
    // `push: true` beside `dry-run: true` asks for the default, which the real input overrides.
    const harmless = [isOn, defaults.get(input) === 'true'].map((state) => String(state !== isNegated))
    return harmless.includes(value.toLowerCase())
  }
  // Workflows build their tags from variables such as INPUT_TAG and INPUT_REGISTRY.
  if (locationInputs.includes(input)) return locationInputs.some((each) => core.getInput(each).includes(value))
  return actual.split(/[\n,]/).some((item) => item.trim() === value) || actual === value
}
