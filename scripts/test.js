// Runs the tests that need Node alone or, with "real", those in test/real. Further arguments are test files or folders,
// and flags for Node's runner. The bundle is built first, so that a stale one is never tested.
import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join, relative, sep } from 'node:path'

const node = (...args) => spawnSync(process.execPath, ['--import', 'tsx', ...args], { stdio: 'inherit' }).status ?? 1

const wantsReal = process.argv[2] === 'real'
const args = process.argv.slice(wantsReal ? 3 : 2)
const flags = args.filter((arg) => arg.startsWith('-'))
const paths = args.filter((arg) => !arg.startsWith('-')).map((path) => relative('.', path))

// Node 20's runner has no globs.
const all = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.js'))
  .map((name) => join('test', name))
  .sort()
const below = (path) => all.filter((file) => `${file}${sep}`.startsWith(`${path}${sep}`))
const unknown = paths.find((path) => below(path).length === 0)
if (unknown !== undefined) {
  console.error(`There is no test at "${unknown}". Name a file or folder below test/.`)
  process.exit(2)
}
const real = below(join('test', 'real'))
const files = paths.length > 0 ? paths.flatMap(below) : all.filter((file) => real.includes(file) === wantsReal)

// The test data is other people's, and no part of this repository.
const lacksData = (file) => !process.env.OCI_STITCH_TEST_DATA && /\btestData\(/.test(readFileSync(file, 'utf8'))
const runnable = files.filter((file) => !lacksData(file))
const runner = ['--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism() + 1}`, ...flags]
// These give the whole machine emulators for a while, which other tests must not meet, and they watch the CPU's load.
const needsMachine = (file) => /\bstartEngines\(/.test(readFileSync(file, 'utf8'))
const batches = [runnable.filter((file) => !needsMachine(file)), ...runnable.filter(needsMachine).map((file) => [file])]
const runAll = () => Math.max(...batches.map((batch) => (batch.length > 0 ? node(...runner, ...batch) : 0)))
process.exitCode = runnable.length === 0 ? 1 : node('scripts/bundle.js') || runAll()

for (const file of files.filter(lacksData)) {
  console.log(
    `${process.env.GITHUB_ACTIONS ? '::warning::' : ''}Not run, since OCI_STITCH_TEST_DATA is not set: ${file}`,
  )
}
