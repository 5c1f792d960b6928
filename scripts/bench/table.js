import { execFileSync } from 'node:child_process'
import { arch, availableParallelism, cpus, totalmem, type } from 'node:os'
import { tool } from '../../test/support/tools.js'

export const milliseconds = (ms) => `${Math.round(ms).toLocaleString('en')} ms`
export const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`
export const megabytes = (bytes) => `${(bytes / 1e6).toFixed(bytes < 1e7 ? 2 : 0)} MB`
export const times = (ratio) => `${ratio.toFixed(2)}×`

const output = (program, ...args) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' })

function versionOf(name) {
  const path = tool(name)
  // A program made by `go install` often does not know its own version, but its build record does.
  const built = path.startsWith('/usr/') ? undefined : output('go', 'version', '-m', path).match(/\tmod\t\S+\tv(\S+)/)
  return `${name} ${built?.[1] ?? output(path, '--version').match(/\d+(\.\d+)+/)[0]}`
}

function conditions(tables) {
  const tools = [...new Set(tables.flatMap((table) => table.tools ?? []))].map(versionOf)
  const machine = `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB`
  return `Measured with ${[`Node ${output(process.env.OCI_STITCH_TEST_NODE || process.execPath, '-p', 'process.versions.node').trim()}`, ...tools].join(', ')}; ${type()} ${arch()}, ${machine}.`
}

const line = (cells) => `| ${cells.join(' | ')} |`

/**
 * Tables as Markdown, with the versions and the hardware below. A table is `{title, columns, rows, note, tools}`:
 * `rows` are arrays of text, and `tools` names the programs whose versions to give. `columns` and `rows` are required.
 */
export function markdown(tables) {
  const blocks = tables.flatMap(({ title, columns, rows, note }) => [
    title && `**${title}**`,
    [line(columns), line(columns.map(() => '---')), ...rows.map(line)].join('\n'),
    note,
  ])
  return [...blocks, conditions(tables)].filter(Boolean).join('\n\n')
}
