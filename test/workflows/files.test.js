import assert from 'node:assert/strict'
import { test } from 'node:test'
import { exampleFiles, OWN_REPOSITORY, readText, readYaml, workflowFiles } from '../support/workflows/documents.js'
import { workflowFaults } from '../support/workflows/faults.js'

const foreignUses = (path) =>
  [...readText(path).matchAll(/^[\s-]*uses: (.*)$/gm)]
    .map(([, uses]) => uses)
    .filter((uses) => !uses.startsWith(OWN_REPOSITORY) && !/^[$.]\//.test(uses))

for (const path of workflowFiles()) {
  test(`${path} is valid, and uses only what exists`, async () => {
    assert.deepEqual(await workflowFaults(readText(path)), [])
  })
}

test('other actions are pinned, each to one commit with its version', () => {
  const pins = [...new Set(workflowFiles().flatMap(foreignUses))]
  assert.ok(pins.length > 0)
  for (const pin of pins) assert.match(pin, /^[\w-]+\/[\w-]+@[0-9a-f]{40} # v\d+\.\d+\.\d+$/)
  assert.equal(new Set(pins.map((pin) => pin.split('@')[0])).size, pins.length, pins.sort().join('\n'))
})

test('examples grant nothing but to single jobs', () => {
  for (const path of exampleFiles()) assert.deepEqual(readYaml(path).permissions, {}, path)
})

test('the merge gate runs whatever became of its needs, also in a merge queue, and uses no secret', () => {
  const path = 'workflows/merge-gate.yml'
  const { on, jobs } = readYaml(path)
  const { gate, ...others } = jobs
  assert.deepEqual(on, { pull_request: null, merge_group: null })
  assert.equal(gate.if, 'always()')
  assert.deepEqual([gate.needs].flat(), Object.keys(others))
  assert.doesNotMatch(readText(path), /secrets[.:]|: write/)
})
