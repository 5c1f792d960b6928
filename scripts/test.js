// Runs the tests that need Node alone or, with "real", those in test/real. Node 20's runner has no globs.
import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join, sep } from 'node:path'

const wantsReal = process.argv[2] === 'real'
const files = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.js') && name.startsWith(`real${sep}`) === wantsReal)
  .map((name) => join('test', name))
  .sort()
const flags = ['--import', 'tsx', '--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism()}`]
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit' }).status ?? 1
