import { isDeepStrictEqual } from 'node:util'
import { StitchError, usageError } from '../base/errors.ts'
import { didYouMean } from '../base/suggest.ts'
import { settleAll } from '../base/tasks.ts'
import { quote } from '../base/text.ts'
import { type CommandName, commandNames, inputName, isForEveryCommand, type Option } from './option.ts'
import { type Options, optionTable } from './table.ts'

/** The texts that the user gave for the input of this name. */
export type Inputs = (name: string) => readonly string[]

export function parseCommand(text: string): CommandName {
  const command = commandNames.find((name) => name === text.toLowerCase())
  if (!command)
    throw usageError(
      `${quote(text)} is not a command.`,
      `${didYouMean(text, commandNames)}The commands are ${commandNames.join(', ')}.`,
    )
  return command
}

/** Reports every wrong input, not only the first. */
export async function parseOptions(command: CommandName, inputs: Inputs): Promise<Options> {
  const parsed = Object.entries(optionTable).map(async ([key, option]) => [
    key,
    await parseOption(inputName(key), option, command, inputs),
  ])
  return Object.fromEntries(await settleAll(parsed))
}

async function parseOption(name: string, option: Option, command: CommandName, inputs: Inputs): Promise<unknown> {
  const texts = inputs(name)
    .filter((text) => text.trim())
    .map((text) => (option.kind.isIndented ? text : text.trim()))
  const byDefault = await option.kind.parse(option.default === undefined ? [] : [option.default])
  if (texts.length === 0) return byDefault
  let value: unknown
  try {
    value = await (option.kindIn?.[command] ?? option.kind).parse(texts)
  } catch (cause) {
    if (!(cause instanceof StitchError)) throw cause
    throw usageError(`\`${name}\`: ${cause.message}`, cause.remedy)
  }
  if (isDeepStrictEqual(value, byDefault)) return value
  if (name !== 'finish' && !isForEveryCommand(option) && inputs('finish').some((text) => text.trim()))
    throw usageError(`\`${name}\` cannot be set beside \`finish\`.`, 'Set it in the step that has `defer-tags`.')
  if (option.commands.includes(command)) return value
  throw usageError(
    `The command ${command} does not use \`${name}\`.`,
    `Leave it out. It is for ${option.commands.join(', ')}.`,
  )
}
