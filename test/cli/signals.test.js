import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { test } from 'node:test'
import { fails, runCli, tempDir } from '../support/run.js'

test('signals end a run that is still reading its spec, with no stack trace', async () => {
  const pipe = join(tempDir(), 'spec.yaml')
  execFileSync('mkfifo', [pipe])
  const interrupt = async (child) => {
    // This returns once the run has the pipe open.
    const writer = await open(pipe, 'w')
    child.stderr.once('data', () => writer.close())
    child.kill('SIGINT')
    child.kill('SIGTERM')
  }
  const { stderr } = fails(await runCli(['create', '--spec', pipe], { onStart: interrupt }), /^error: Stopped by SIG/)
  assert.doesNotMatch(stderr, /^\s+at /m)
})
