import { usageError } from '../base/errors.ts'
import { failInEntry, type OfGroupEntry } from '../base/group-entry.ts'
import { isRecord } from '../base/json.ts'
import { settleAll } from '../base/tasks.ts'
import { quote } from '../base/text.ts'
import type { Group } from './group.ts'
import { type CommandName, inputName, isForEveryCommand, type Option } from './option.ts'
import { type Inputs, parseOptions } from './parse.ts'
import { type Options, optionTable } from './table.ts'
import { meantInput } from './unknown-names.ts'

/** The options of one image: those of the step, with an entry of `group` on top. */
export type EntryOptions = Options & OfGroupEntry

const optionsByName = new Map(Object.entries(optionTable).map(([key, option]) => [inputName(key), option]))

export function parseEntries(command: CommandName, group: Group, inputs: Inputs): Promise<EntryOptions[]> {
  const parse = async (entry: string, given: Readonly<Record<string, unknown>>): Promise<EntryOptions> => {
    const own = new Map(Object.entries(given).map(([name, value]) => [name, textsOf(name, value)]))
    return {
      ...(await parseOptions(command, (name) => own.get(name) ?? (name === 'group' ? [] : inputs(name)))),
      entry,
    }
  }
  return settleAll([...group].map(([entry, given]) => parse(entry, given).catch(failInEntry(entry))))
}

/** As the input of the step would hold it. An empty value clears the step's, but a switch cannot be empty. */
function textsOf(name: string, value: unknown): string[] | undefined {
  const { kind } = entryOption(name)
  if (typeof value === 'string') return value === '' && kind.shape === 'switch' ? undefined : [value]
  if (kind.shape === 'list' && Array.isArray(value) && value.every((item) => typeof item === 'string'))
    return [JSON.stringify(value)]
  if (name === 'annotations' && isRecord(value)) return [JSON.stringify(value)]
  throw usageError(
    `\`${name}\` takes ${kind.shape === 'list' ? 'text, or a list of texts' : 'one value'}.`,
    'Put a value in quotes if it starts with "{" or "[", or holds ": ".',
  )
}

function entryOption(name: string): Option {
  const option = optionsByName.get(name)
  if (!option && name !== 'command') {
    const remedy = meantInput(name)?.remedy ?? 'Each image in `group` takes the same inputs as the step.'
    throw usageError(`${quote(name)} is not an input.`, remedy)
  }
  if (option && !option.isForWholeStep && !isForEveryCommand(option)) return option
  throw usageError(
    `\`${name}\` cannot be set for a single image of a \`group\`.`,
    'Set it on the step, beside `group`.',
  )
}
