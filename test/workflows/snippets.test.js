import assert from 'node:assert/strict'
import { test } from 'node:test'
import { pages, readText, yamlBlocks } from '../support/workflows/documents.js'
import { workflowFaults } from '../support/workflows/faults.js'
import { wrapSnippet } from '../support/workflows/fragments.js'

for (const page of pages()) {
  const blocks = yamlBlocks(readText(page))
  if (blocks.length === 0) continue
  test(`the workflow snippets of ${page} are valid, and use only what exists`, async () => {
    const faults = []
    for (const { line, text } of blocks) {
      const found = await faultsOf(text).catch((error) => [error.message])
      faults.push(...found.map((fault) => `${page}:${line}: ${fault}`))
    }
    assert.deepEqual(faults, [])
  })
}

async function faultsOf(snippet) {
  const workflow = wrapSnippet(snippet)
  return workflow ? workflowFaults(workflow) : []
}
