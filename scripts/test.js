// Runs the tests that need Node alone or, with "real", those in test/real. Node 20's runner has no globs.
import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join, sep } from 'node:path'

const wantsReal = process.argv[2] === 'real'
const files = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.js') && name.startsWith(`real${sep}`) === wantsReal)
  .map((name) => join('test', name))
  .sort()

// The test data is other people's, and no part of this repository.
const lacksData = (file) => !process.env.OCI_STITCH_TEST_DATA && /\btestData\(/.test(readFileSync(file, 'utf8'))

const flags = ['--import', 'tsx', '--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism() + 1}`]
const runnable = files.filter((file) => !lacksData(file))
process.exitCode = spawnSync(process.execPath, [...flags, ...runnable], { stdio: 'inherit' }).status ?? 1

for (const file of files.filter(lacksData)) {
  console.log(
    `${process.env.GITHUB_ACTIONS ? '::warning::' : ''}Not run, since OCI_STITCH_TEST_DATA is not set: ${file}`,
  )
}
