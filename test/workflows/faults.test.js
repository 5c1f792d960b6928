// The checks of workflows and snippets must be able to fail.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { yamlBlocks } from '../support/workflows/documents.js'
import { workflowFaults } from '../support/workflows/faults.js'
import { wrapSnippet } from '../support/workflows/fragments.js'

const step = '- uses: OWNER/oci-stitch@v1\n  id: index\n'
const call = 'publish:\n  uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1\n'

const faulty = {
  'an unknown key': [`${step}  wiht: {}`, /wiht/],
  'a broken expression': [`${step}  if: nothing.here`, /nothing/],
  'an unknown input': [`${step}  with: { tag: latest }`, /no input tag/],
  'an unknown input among bare inputs': ['tags: latest\nplatfroms: linux/amd64', /no input platfroms/],
  'a wrong value': ['with: { format: tar }', /"tar" is not a choice/],
  'a wrong line beside an expression': ['rules: |\n  ${{ vars.RULES }}\n  wrong-cpu=off', /not a rule/],
  'an image with no tag': ['images: ghcr.io/acme/app', /neither a tag nor a digest/],
  'an unknown command': ['command: merge', /not a command/],
  "another command's input": ['command: check\njoin: ${{ github.run_id }}', /does not use `join`/],
  'an unknown output': [`${step}- if: steps.index.outputs.sha\n  run: 'true'`, /outputs.sha does not exist/],
  'a spliced expression': ['steps:\n  - run: echo ${{ github.head_ref }}', /spliced/],
  'another version': ['- uses: OWNER/oci-stitch@main', /neither the action/],
  'an unknown workflow': ['uses: OWNER/oci-stitch/.github/workflows/merge.yml@v1', /Unable to find/],
  "a workflow's unknown input": [`${call}  with: { pattern: x }`, /Invalid input, pattern/],
  "a workflow's unknown secret": [`${call}  secrets: { password: x }`, /Invalid secret, password/],
  'inherited secrets': [`${call}  secrets: inherit`, /Pass each by name/],
  "a workflow's wrong value": [`${call}  with: { platforms: amd64/ }`, /`platforms`/],
  "a workflow's mistyped value": [`${call}  with: { attest: 'yes' }`, /takes a boolean/],
  'a login with no user': [`${call}  secrets:\n    registry-auth: '- password: \${{ secrets.A }}'`, /no username/],
  "a workflow's unknown output": [`${call}next:\n  needs: publish\n  if: needs.publish.outputs.sha`, /sha does not/],
}

for (const [name, [snippet, pattern]] of Object.entries(faulty)) {
  test(`${name} is found`, async () => {
    assert.match((await workflowFaults(wrapSnippet(snippet))).join('\n'), pattern)
  })
}

test('other YAML is left alone, and a snippet of no known shape is refused', () => {
  assert.equal(wrapSnippet('image: ghcr.io/acme/app:1\ntags: [latest]\nmanifests: []'), undefined)
  assert.equal(wrapSnippet('kind: Pod\nspec: {}\n---\nkind: Job'), undefined)
  assert.throws(() => wrapSnippet('stpes:\n  - uses: OWNER/oci-stitch@v1'), /neither a workflow/)
})

test('blocks are found in lists and without a language', () => {
  const page = '1. Add:\n\n   ```yaml\n   tags: a\n   ```\n\n```\n- uses: a/b@v1\n```\n\n```sh\nls\n```\n'
  assert.deepEqual(yamlBlocks(page), [
    { line: 4, text: 'tags: a' },
    { line: 8, text: '- uses: a/b@v1' },
  ])
})
