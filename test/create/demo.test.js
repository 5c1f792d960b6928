import assert from 'node:assert/strict'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { runProcess } from '../support/process.js'
import { succeeds } from '../support/run.js'

const script = (name, options) =>
  runProcess(process.execPath, [fileURLToPath(new URL(`../../scripts/${name}`, import.meta.url))], options)

test('the demo shows outputs, summary and the pulled index', async () => {
  const { stdout } = succeeds(await script('demo.js'))
  assert.match(stdout, /digest +(sha256:\w{64}).*docker pull \S+@\1.*architecture: 'arm64'/s)
})

test('a summary is rendered as a page', async () => {
  const { stdout } = succeeds(await script('render-summary.js', { stdin: '| a |\n| --- |\n| `b` |' }))
  assert.match(stdout, /^<!doctype html>.*<td><code>b<\/code><\/td>/s)
})
