import { parseArgs } from 'node:util'
import { usageError } from '../base/errors.ts'
import { didYouMean } from '../base/suggest.ts'
import { quote, splitOnce } from '../base/text.ts'
import { toggle } from '../options/kinds.ts'
import { type CommandName, inputName } from '../options/option.ts'
import { parseCommand } from '../options/parse.ts'
import { optionTable } from '../options/table.ts'

/** The flags that only the command line has. */
export const ownFlags = {
  json: { short: undefined, description: 'Print all outputs as one JSON object.' },
  quiet: { short: 'q', description: 'Print only the result, warnings and errors.' },
  verbose: { short: 'v', description: 'Print each request too.' },
  help: { short: 'h', description: 'Show the commands, or the flags of one.' },
  version: { short: undefined, description: 'Show the version.' },
} as const

/** The input that the arguments after a command are for, where that is not `images`. */
export const positionalInputs: Partial<Record<CommandName, string>> = { upload: 'files', build: 'app', resolve: 'yaml' }

export interface ParsedArguments {
  readonly command: CommandName | undefined
  readonly inputs: ReadonlyMap<string, readonly string[]>
  readonly flags: ReadonlySet<string>
}

interface Flag {
  readonly name: string
  readonly takesValue: boolean
}

const flagsBySpelling = new Map<string, Flag>([
  ...Object.entries(optionTable).flatMap(([key, { kind, aliases = [] }]) =>
    [inputName(key), ...aliases].map((spelling): [string, Flag] => [
      spelling,
      { name: inputName(key), takesValue: kind.shape !== 'switch' },
    ]),
  ),
  ...Object.entries(ownFlags).flatMap(([name, { short }]) =>
    [name, short ?? name].map((spelling): [string, Flag] => [spelling, { name, takesValue: false }]),
  ),
])

export function parseArguments(args: string[]): ParsedArguments {
  const options = Object.fromEntries(
    [...flagsBySpelling].map(([spelling, { takesValue }]) => [
      spelling,
      { type: takesValue ? 'string' : 'boolean' } as const,
    ]),
  )
  const inputs = new Map<string, string[]>()
  const flags = new Set<string>()
  const add = (name: string, text: string): void =>
    void inputs.set(name, [...(inputs.get(name) ?? []), asItem(name, text)])
  let command: CommandName | undefined
  const { tokens } = parseArgs({ args, options, strict: false, tokens: true })
  for (const [at, token] of tokens.entries()) {
    if (token.kind === 'positional') {
      const before = tokens[at - 1]
      if (before?.kind === 'option' && before.value === undefined && /^(true|false)$/i.test(token.value))
        throw usageError(`${before.rawName} takes no value after a space.`, 'Write --NAME, --no-NAME or --NAME=false.')
      if (command) add(positionalInputs[command] ?? 'images', token.value)
      else if (token.value === 'help') flags.add('help')
      else command = parseCommand(token.value)
    } else if (token.kind === 'option') {
      const [name, text] = readFlag(token, args[token.index] ?? '')
      if (!(name in ownFlags)) add(name, text)
      else if (toggle.parse([text])) flags.add(name)
      else flags.delete(name)
    }
  }
  if (flags.has('json') && toggle.parse(inputs.get('raw') ?? []))
    throw usageError('--raw prints the manifest and nothing else, and --json all outputs.', 'Leave out one of the two.')
  return { command, inputs, flags }
}

/** In a list of lines, one that starts with "#" is a comment. A value of one line is an item, whatever it starts with. */
function asItem(name: string, text: string): string {
  if (!/^\s*#[^\r\n]*$/.test(text)) return text
  const isList = Object.entries(optionTable).some(([key, { kind }]) => kind.shape === 'list' && inputName(key) === name)
  return isList ? JSON.stringify([text]) : text
}

function longFlags(): string[] {
  return [...flagsBySpelling]
    .filter(([spelling]) => spelling.length > 1)
    .flatMap(([spelling, { takesValue }]) => (takesValue ? [`--${spelling}`] : [`--${spelling}`, `--no-${spelling}`]))
}

function readFlag(
  token: {
    name: string
    rawName: string
    value?: string | undefined
    inlineValue?: boolean | undefined
  },
  argument: string,
): [name: string, text: string] {
  const { name, rawName, value, inlineValue } = token
  const negated = name.startsWith('no-') ? flagsBySpelling.get(name.slice(3)) : undefined
  if (negated && !negated.takesValue && value === undefined) return [negated.name, 'false']
  const flag = flagsBySpelling.get(name)
  if (!flag) {
    if (/^(no-)?push$/.test(name))
      throw usageError(`${quote(rawName)} is not a flag.`, 'Pushing is the default. To write nothing, add --dry-run.')
    // Node splits -dry-run into letters, so the whole argument is what was meant.
    const suggestion = didYouMean(splitOnce(argument, '=')[0], longFlags())
    throw usageError(`${quote(rawName)} is not a flag.`, `${suggestion}See oci-stitch COMMAND --help.`)
  }
  if (!flag.takesValue) return [flag.name, value ?? 'true']
  if (value === undefined || (!inlineValue && /^--?[a-z]/.test(value))) {
    throw usageError(
      `${rawName} needs a value.`,
      `Write ${rawName} VALUE, or --${flag.name}=VALUE if it starts with a hyphen.`,
    )
  }
  // Go's tools take -t=TAG, of which Node leaves the "=" in the value.
  return [flag.name, inlineValue && !rawName.startsWith('--') ? value.replace(/^=/, '') : value]
}
