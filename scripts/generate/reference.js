import { limits } from '../../src/base/limits.ts'
import { allRules } from '../../src/checks/rules.ts'
import { ownFlags } from '../../src/cli/arguments.ts'
import { commandDescriptions, inputName, isForEveryCommand } from '../../src/options/option.ts'
import { optionGroups } from '../../src/options/table.ts'
import { outputDescriptions } from '../../src/report/outputs.ts'

const code = (text) => `\`${text}\``
const flag = (name) => code(name.length === 1 ? `-${name}` : `--${name}`)

function table(head, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`
  return [line(head), line(head.map(() => '---')), ...rows.map(line)].join('\n')
}

function inputRow([key, { kind, commands, description, aliases = [], ...option }]) {
  const byDefault = option.actionDefault ?? option.default
  const flags = aliases.length > 0 ? ` Also ${aliases.map(flag).join(', ')}.` : ''
  return [
    code(inputName(key)) + (kind.shape === 'list' ? ' (list)' : ''),
    byDefault ? code(byDefault) : '',
    isForEveryCommand({ commands }) ? 'all' : commands.join(', '),
    description + flags,
  ]
}

export function referencePage() {
  const inputs = Object.entries(optionGroups).map(
    ([title, options]) =>
      `### ${title}\n\n${table(['Input', 'Default', 'Commands', 'Meaning'], Object.entries(options).map(inputRow))}`,
  )
  return `<!-- Generated from src/options by "npm run bundle". -->

# Reference

The action and the command line take the same options. This page lists them all, and these pages have the details:

${table(
  ['Page', 'Subject'],
  [
    ['[The index](reference/index-contents.md)', 'Sources, platforms, attestations, annotations, the digest'],
    ['[Tags](reference/tags.md)', 'Guards, `forward-only`, `group`, `defer-tags`, `wait`, `join`, `append`'],
    ['[Reusable workflows](reference/workflows.md)', 'Their inputs, secrets, outputs and permissions; examples'],
    ['[Checks](reference/checks.md)', 'Each rule and its fix, reports, the cache'],
    ['[Will it start?](reference/starting.md)', 'What the checks of entrypoints and libraries find'],
    ['[Smoke test](reference/smoke-test.md)', 'Starting each image for real, and what that shows'],
    ['[Trust](reference/trust.md)', '`signers`, and how signatures travel'],
    ['[Registries](reference/registries.md)', "Logins, proxies, retries, each registry's limits"],
    ['[Files](reference/files.md)', 'Layouts, archives, `compression`, `copy`, `inspect`, `list`, `upload`'],
    ['[Building](reference/build.md)', '`build` and `resolve`'],
  ],
)}

## Calling it

${table(
  ['', 'Action', 'Command line'],
  [
    ['Command', 'the input `command`, by default `create`', '`oci-stitch COMMAND [IMAGE...]`'],
    ['Options', 'inputs', 'flags of the same names; lists repeat, and `--no-NAME` switches off'],
    [
      'Result',
      'step outputs and a job summary',
      'the pinned reference or the report on standard output, progress on standard error',
    ],
    ['Failure', 'exit 1, with an error annotation for each cause', 'exit 1, or 2 for a wrong call'],
  ],
)}

## Commands

${table(
  ['Command', 'Job'],
  Object.entries(commandDescriptions).map(([name, description]) => [code(name), description]),
)}

## Inputs

- An empty input means its default. Booleans are \`true\` or \`false\`, in any case.
- A list is one item a line, or a JSON array of strings. All but \`annotations\`, \`signers\`, \`files\`, \`entrypoint\` and \`config\` also split at commas. Blank lines, lines that start with \`#\`, and spaces around items are ignored. On the command line, a value of one line is never a comment.
- Sizes are like \`250MB\` or \`1GiB\`, and times like \`500ms\`, \`30s\` or \`2m\`.
- An input that the command does not use is an error, unless it has its default value. So is a name that is close to an input, such as \`dry_run\` or \`immutable-tag\`, and so is \`push: false\`.

${inputs.join('\n\n')}

### Command line only

${table(
  ['Flag', 'Meaning'],
  Object.entries(ownFlags).map(([name, { short, description }]) => [
    [name, short].filter(Boolean).map(flag).join(', '),
    description,
  ]),
)}

## Outputs

Each command sets those that make sense for it. With \`--json\`, lists are arrays and JSON values are not quoted, but for \`index\`.

${table(
  ['Output', 'Value'],
  Object.entries(outputDescriptions).map(([name, description]) => [code(name), description]),
)}

## Rules

[Checks](reference/checks.md#rules) has an example and a fix for each.

${table(
  ['Rule', 'Level', 'Found when'],
  allRules.map(({ name, level, description }) => [code(name), level, description]),
)}

## Limits

Past one of these comes a quick refusal that names it. Blobs have no limit, and are streamed.

${Object.values(limits)
  .map(({ text }) => `- ${text}`)
  .join('\n')}
`
}
