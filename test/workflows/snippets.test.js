import assert from 'node:assert/strict'
import { test } from 'node:test'
import { parse } from 'yaml'
import { pages, readText, shellBlocks, yamlBlocks } from '../support/workflows/documents.js'
import { stepsOf, workflowFaults } from '../support/workflows/faults.js'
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

/** GitHub's parser would have to fetch Docker's workflow. That call is tested under act. */
const withoutDockersWorkflow = (snippet) => snippet.replace(/^\w+:\n {2}uses: docker\/.*\n( .*\n)*/m, '')

async function faultsOf(snippet) {
  const workflow = wrapSnippet(withoutDockersWorkflow(snippet))
  return workflow ? workflowFaults(workflow) : []
}

/** How the steps and calls of a snippet could give `latest` to a prerelease or a backport. */
function risksOf(snippet) {
  const workflow = parse(wrapSnippet(snippet) ?? 'jobs: {}')
  return [...Object.values(workflow.jobs), ...stepsOf(workflow)].flatMap(({ uses = '', with: inputs = {} }) => {
    const tags = String(inputs.tags ?? '')
    if (uses.startsWith('docker/metadata-action')) return tags.includes('type=semver') ? [] : 'No type=semver.'
    // A rollback is meant to move `latest` back.
    const isRollback = inputs.command === 'copy' && inputs.images.includes('@${{')
    if (!uses.includes('oci-stitch') || isRollback) return []
    if (/\blatest\b/.test(tags)) return '`latest` does not come from docker/metadata-action.'
    return /outputs\.(tags|tag-names|meta-json)/.test(tags) && !inputs['forward-only'] ? 'No forward-only.' : []
  })
}

test('no example in the manual risks `latest`', () => {
  const risks = pages().flatMap((page) => {
    const markdown = readText(page)
    const inShell = shellBlocks(markdown).filter((text) => /\blatest\b/.test(text) && !text.includes('--forward-only'))
    return [
      ...yamlBlocks(markdown).flatMap(({ line, text }) => risksOf(text).map((risk) => `${page}:${line}: ${risk}`)),
      ...inShell.map((text) => `${page}: No --forward-only in ${text}`),
    ]
  })
  assert.deepEqual(risks, [])
})

test("no example has `secrets: inherit` or a self-hosted runner, which do not reach another owner's workflow", () => {
  const examples = pages().flatMap((page) => yamlBlocks(readText(page)).map(({ text }) => text))
  assert.deepEqual(
    examples.filter((text) => /secrets: inherit|self-hosted/.test(text)),
    [],
  )
})
