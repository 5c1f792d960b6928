import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { scene } from '../create/scene.js'
import { image, layer } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { runCli, succeeds, tempFile } from '../support/run.js'

/** A copy between registries whose last layer comes `pause` milliseconds after the first has arrived. */
async function slowCopy(t, pause) {
  const [quick, slow] = [1, 2].map((seed) => layer({ size: 500_000, seed }))
  const { registry, create, sources } = await scene(t)
  const target = await registryFor(t)
  const arrived = new Promise((resolve) => {
    target.intercept(({ query }) => void (query.digest === quick.digest && resolve()))
  })
  registry.intercept(({ reference }) => reference === slow.digest && arrived.then(() => delay(pause)))
  const [images] = sources(image('linux/amd64', { layers: [quick, slow] }))
  const tags = `${target.host}/app:1`
  return {
    action: () => create({ images, tags }),
    cli: (env) => runCli(['create', images, '-t', tags], { env }),
  }
}

const line = /Copied \d.* of 1\.0 MB \(\d+%\)/

test('a long copy shows its progress in lines, from either front end', async (t) => {
  const [first, second] = [await slowCopy(t, 5100), await slowCopy(t, 5100)]
  const [action, cli] = (await Promise.all([first.action(), second.cli()])).map(succeeds)
  assert.match(action.log, line)
  assert.match(cli.stderr, line)
  assert.doesNotMatch(action.log + cli.stderr, /[█░\r]/)
})

test('on a terminal it is a bar that fits, and is wiped before the next line', async (t) => {
  const terminal = tempFile('terminal.cjs', 'Object.assign(process.stderr, { isTTY: true, columns: 50 })')
  const { cli } = await slowCopy(t, 150)
  const { stderr, stdout } = succeeds(
    await cli({ NODE_OPTIONS: `--require ${JSON.stringify(terminal)}`, NO_COLOR: '1' }),
  )
  const frames = stderr.split('\r\x1b[K').slice(1)
  const rest = frames.pop()
  assert.ok(frames.length > 0)
  for (const frame of frames) assert.match(frame, /^ {2}[█░]{24} \d[^\n]{0,21}$/)
  assert.match(rest, /^ {2}To /)
  assert.ok(!(rest + stdout).includes('\x1b'))
})

test('check shows how far it has read the layers', async (t) => {
  const [quick, slow] = [1, 2].map((seed) => layer({ size: 500_000, seed }))
  const { registry, sources } = await scene(t)
  registry.intercept(({ method, reference }) => method === 'GET' && reference === slow.digest && delay(7000))
  const [images] = sources(image('linux/amd64', { layers: [quick, slow] }))
  assert.match(succeeds(await runCli(['check', images])).stderr, /Read \d.* of 1\.0 MB \(\d+%\)/)
})
