import assert from 'node:assert/strict'
import { test } from 'node:test'
import { exec } from '../support/tools.js'
import { projectPath, readText, workflowFiles } from '../support/workflows/documents.js'

// actionlint 1.7.12 is older than `uses: $/path`.
const flags = ['-oneline', '-ignore', 'specifying action "\\$/\\.(github/actions/setup)?" in invalid format']

test('actionlint accepts every workflow', async () => {
  assert.equal((await exec('actionlint', [...flags, ...workflowFiles().map(projectPath)])).stdout, '')
})

test('what actionlint is told to ignore hides no other fault', async () => {
  const stdin = readText('.github/workflows/check.yml').replace('inputs.baseline', 'inputs.base-line')
  await assert.rejects(exec('actionlint', [...flags, '-'], { stdin }), /property "base-line" is not defined/)
})
