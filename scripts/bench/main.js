// Runs the benchmark: `npm run bench -- [--write] [NAME...]`, where a NAME is a module in cases/.
// A case's default export is an async function that returns a table or an array of them (see table.js).
// With --write, its tables replace what stands between its markers in docs/performance.md, and the chart follows.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { chart } from './chart.js'
import { markdown } from './table.js'

const PAGE = new URL('../../docs/performance.md', import.meta.url)

function writeSection(name, text) {
  const [start, end] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`]
  const page = readFileSync(PAGE, 'utf8')
  const [from, to] = [page.indexOf(start), page.indexOf(end)]
  if (from < 0 || to < from) throw new Error(`Add the lines ${start} and ${end} to docs/performance.md.`)
  writeFileSync(PAGE, `${page.slice(0, from)}${start}\n${text}\n${page.slice(to)}`)
}

const { values, positionals } = parseArgs({ options: { write: { type: 'boolean' } }, allowPositionals: true })
const known = readdirSync(new URL('cases', import.meta.url)).map((file) => file.replace(/\.js$/, ''))
const unknown = positionals.find((name) => !known.includes(name))
if (unknown) {
  console.error(`There is no case "${unknown}". Choose from: ${known.join(', ')}.`)
  process.exit(2)
}

// Each server removes its files at the exit.
process.setMaxListeners(0)
// Exiting, unlike dying of the signal, stops the servers and removes the temporary files.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1))

for (const name of positionals.length ? positionals : known) {
  const { default: run } = await import(`./cases/${name}.js`)
  const text = markdown([await run()].flat())
  console.log(`## ${name}\n\n${text}\n`)
  if (values.write) writeSection(name, text)
}
if (values.write) writeFileSync(new URL('performance.svg', PAGE), chart(readFileSync(PAGE, 'utf8')))
