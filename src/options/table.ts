import type { Option } from './option.ts'
import { buildingOptions } from './table/building.ts'
import { checkingOptions } from './table/checking.ts'
import { connectionOptions } from './table/connection.ts'
import { fileOptions } from './table/files.ts'
import { imageOptions } from './table/images.ts'
import { publishingOptions } from './table/publishing.ts'
import { trustOptions } from './table/trust.ts'

const table = {
  ...imageOptions,
  ...publishingOptions,
  ...checkingOptions,
  ...trustOptions,
  ...fileOptions,
  ...buildingOptions,
  ...connectionOptions,
}

/** The one table behind the action's inputs, the flags, `action.yml`, `--help` and the reference. */
export const optionTable: Readonly<Record<string, Option>> = table

export const optionGroups: Readonly<Record<string, Readonly<Record<string, Option>>>> = {
  'Images and the index': imageOptions,
  Publishing: publishingOptions,
  Checks: checkingOptions,
  Trust: trustOptions,
  Files: fileOptions,
  Building: buildingOptions,
  'Every command': connectionOptions,
}

export type Options = {
  readonly [Key in keyof typeof table]: Awaited<ReturnType<(typeof table)[Key]['kind']['parse']>>
}
