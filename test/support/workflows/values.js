import { parseIdentities } from '../../../src/action/workflow/identities.ts'
import { causesOf } from '../../../src/base/errors.ts'
import { hasPlaceholders } from '../../../src/oci/platform-template.ts'
import { parseEntries } from '../../../src/options/entries.ts'
import { inputName } from '../../../src/options/option.ts'
import { parseCommand, parseOptions } from '../../../src/options/parse.ts'
import { optionTable } from '../../../src/options/table.ts'
import { parseLocation, requireVersion } from '../../../src/stores/location.ts'

const options = new Map(Object.entries(optionTable).map(([key, option]) => [inputName(key), option]))

/** The inputs of the action that a command uses, `command` aside. */
export const inputsOf = (command) =>
  [...options].filter(([, { commands }]) => commands.includes(command)).map(([name]) => name)

/** An expression, or the ellipsis with which docs shorten a digest. */
const isOpen = (text) => /\$\{\{|…/.test(text)

/** What can be judged of a value before the workflow runs. */
function literalPart(name, value) {
  const text = String(value ?? '')
  if (!isOpen(text)) return text
  if (name === 'group') return text.replace(/^\$\{\{.*\}\}$|(?<=: ).*\$\{\{.*$/gm, '')
  if (name === 'registry-auth' && text.startsWith('-')) return text.replace(/\$\{\{.*?\}\}/g, 'value')
  if (/^[[{]/.test(text)) return ''
  return text
    .split('\n')
    .filter((line) => !isOpen(line))
    .join('\n')
}

function requireLocation({ location }) {
  if (hasPlaceholders(location)) return
  const parsed = parseLocation(location)
  if (parsed.kind === 'registry') requireVersion(parsed, location)
}

/** What the action itself would say of these inputs. */
export async function valueFaults({ command: commandText = 'create', ...given }) {
  if (isOpen(commandText)) return []
  try {
    const command = parseCommand(commandText)
    const inputs = (name) => [literalPart(name, given[name])]
    const step = await parseOptions(command, inputs)
    const entries = step.group ? await parseEntries(command, step.group, inputs) : [step]
    if (command !== 'list') entries.flatMap(({ images }) => images).forEach(requireLocation)
    await parseIdentities(literalPart('registry-identities', given['registry-identities']))
    return Object.keys(given)
      .filter((name) => options.has(name) && isOpen(String(given[name])) && !inputsOf(command).includes(name))
      .map((name) => `The command ${command} does not use \`${name}\`.`)
  } catch (error) {
    return causesOf(error).map(({ message }) => message)
  }
}
