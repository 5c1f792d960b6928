import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { inputName } from '../../src/options/option.ts'
import { optionTable } from '../../src/options/table.ts'
import { fails, runCli, succeeds } from '../support/run.js'

const wrongCalls = [
  [[], /^Usage: oci-stitch COMMAND/],
  [['stitch'], /"stitch" is not a command/],
  [['create', '--pasword=hunter22'], /^error: "--pasword" is not a flag\.\n[^\n]*--help\.\n$/],
  [['create', '--tag', '--dry-run'], /--tag needs a value/],
  [['create', '--dry-run', 'false'], /--dry-run takes no value after a space/],
  [['create', '--format', 'oci', '--format', 'docker'], /`format`: It is given more than once/],
  [['create', 'dist/app.tar', '--dry-run'], /neither a tag nor a digest/],
  [['create', '127.0.0.1:1/app:1', '--dry-run', '--json=yes'], /"yes" is neither true nor false/],
]
for (const [args, pattern] of wrongCalls) {
  test(`"oci-stitch ${args.join(' ')}" is a wrong call`, async () => {
    const { code, stdout } = fails(await runCli(args), pattern)
    assert.deepEqual([code, stdout], [2, ''])
  })
}

test("a command's help has its flags and no others, within 100 columns", async () => {
  const { stdout } = succeeds(await runCli(['create', '--help']))
  const listed = [...stdout.matchAll(/^ {2}(?:-\w, )?--(?:\[no-\])?([\w-]+)/gm)].map(([, name]) => name)
  const inputs = Object.keys(optionTable).filter((key) => optionTable[key].commands.includes('create'))
  assert.deepEqual(listed, [...inputs.map(inputName), 'json', 'quiet', 'verbose', 'help', 'version'])
  assert.deepEqual(
    stdout.split('\n').filter((line) => line.length > 100),
    [],
  )
})

test("--version is the package's", async () => {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)))
  assert.equal(succeeds(await runCli(['--version'])).stdout, `${version}\n`)
})
