// The examples and the reusable workflows really run, under nektos/act and against Debian's docker-registry.
import assert from 'node:assert/strict'
import { dirname } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { nodeInNamespace } from '../support/act/namespace.js'
import { tool } from '../support/tools.js'
import { ERROR_NOT_SHOWN } from './act/expectations.js'
import { scenarios } from './act/scenarios.js'

const scenario = fileURLToPath(new URL('act/scenario.js', import.meta.url))

/** act does not wait for the output of a step that fails, and now and then loses it. That alone earns another try. */
async function runScenario(name, triesLeft = 4) {
  const path = [dirname(process.execPath), dirname(tool('act'))]
  const result = await nodeInNamespace([scenario, name], { path, timeout: 900_000 })
  return triesLeft > 1 && result.stderr.includes(ERROR_NOT_SHOWN) ? runScenario(name, triesLeft - 1) : result
}

for (const name of Object.keys(scenarios)) {
  test(name, async () => {
    const { code, stdout, stderr } = await runScenario(name)
    assert.equal(code, 0, stdout + stderr)
  })
}

test('the guard before act refuses a namespace that has another interface, even one that is down', async () => {
  const script = `
    import { requireLoopbackOnly } from '${new URL('../support/act/namespace.js', import.meta.url)}'
    import { execAsRoot } from '${new URL('../support/real/root.js', import.meta.url)}'
    await requireLoopbackOnly()
    await execAsRoot([process.argv[1], 'link', 'add', 'one', 'type', 'veth', 'peer', 'name', 'two'])
    await requireLoopbackOnly()`
  const { stderr } = await nodeInNamespace(['--input-type=module', '--eval', script, tool('ip')])
  assert.match(stderr, /Error: act may only start in a loopback-only network namespace, not beside (one|two)/)
})
