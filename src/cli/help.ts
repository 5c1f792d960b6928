import { type CommandName, commandDescriptions, inputName, type Option } from '../options/option.ts'
import { optionGroups } from '../options/table.ts'
import { ownFlags, positionalInputs } from './arguments.ts'

const width = 100
const column = 38

export function helpText(command: CommandName | undefined): string {
  const own = Object.entries(ownFlags).map(([name, { short, description }]) =>
    row(`${short ? `-${short}, ` : ''}--${name}`, description),
  )
  const sections = command ? commandSections(command) : overviewSections()
  return [...sections, ['Output:', ...own].join('\n')].join('\n\n')
}

function overviewSections(): string[] {
  return [
    'Usage: oci-stitch COMMAND [IMAGE...] [FLAGS]',
    'Turns per-architecture container images into one checked, annotated multi-arch tag:\n\n  oci-stitch create ghcr.io/acme/app:1.4-amd64 ghcr.io/acme/app:1.4-arm64 -t ghcr.io/acme/app:1.4',
    ['Commands:', ...Object.entries(commandDescriptions).map(([name, description]) => row(name, description, 12))].join(
      '\n',
    ),
    'oci-stitch COMMAND --help shows the flags of each.',
  ]
}

function commandSections(command: CommandName): string[] {
  const groups = Object.entries(optionGroups).flatMap(([title, options]) => {
    const rows = Object.entries(options)
      .filter(([, { commands }]) => commands.includes(command))
      .map(([key, option]) =>
        optionRow(inputName(key), {
          ...option,
          kind: option.kindIn?.[command] ?? option.kind,
          ...option.helpIn?.[command],
        }),
      )
    return rows.length > 0 ? [[`${title}:`, ...rows].join('\n')] : []
  })
  const argument = (positionalInputs[command] ?? 'images').toUpperCase()
  return [
    `Usage: oci-stitch ${command} [${argument}] [FLAGS]`,
    wrap(`${commandDescriptions[command]}. Flags marked ... may be repeated.`, width).join('\n'),
    ...groups,
  ]
}

function optionRow(
  name: string,
  { kind, aliases = [], placeholder = 'VALUE', description, default: byDefault }: Option,
): string {
  const [sentence = ''] = description.split(/(?<=\.) (?=[A-Z`])/)
  if (kind.shape === 'switch')
    return row(
      byDefault === 'true' ? `--[no-]${name}` : `--${name}`,
      `${sentence}${byDefault === 'true' ? ' On by default.' : ''}`,
    )
  const shorts = aliases.filter((alias) => alias.length === 1).map((letter) => `-${letter}, `)
  return row(
    `${shorts.join('')}--${name} ${placeholder}${kind.shape === 'list' && !kind.takesOne ? '...' : ''}`,
    `${sentence}${byDefault ? ` Default: ${byDefault}.` : ''}`,
  )
}

function row(left: string, description: string, start = column): string {
  return `  ${left} `.padEnd(start) + wrap(description, width - start).join(`\n${' '.repeat(start)}`)
}

function wrap(markdown: string, length: number): string[] {
  return markdown.replaceAll('`', '').match(new RegExp(`\\S.{0,${length - 1}}(?=\\s|$)|\\S+`, 'g')) ?? []
}
