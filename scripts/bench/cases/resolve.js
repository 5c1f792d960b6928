// `resolve` of YAML in several shapes, at the limit and at a tenth of it, on a heap of 256 MB.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { image } from '../../../test/support/images.js'
import { startRegistry } from '../../../test/support/registry/index.js'
import { tempFile } from '../../../test/support/temp.js'
import { inTurn, measureCli } from '../measure.js'
import { megabytes, seconds, times } from '../table.js'

const LIMIT = 16 * 1024 * 1024 - 1000
const pod = (reference) => `kind: Pod\nspec:\n  containers:\n  - image: ${reference}\n`

/** Each gives the start, the part that is repeated, and the flags. Every text ends with one more pod. */
const shapes = {
  'Small pods': (reference) => ['', () => `${pod(reference)}---\n`],
  'Small documents, with a selector': () => [
    '',
    (at) => `kind: A\nmetadata: {labels: {${at % 2 ? 'a' : 'b'}: c}}\n---\n`,
    '--selector=!a',
  ],
  'One map of many keys': () => ['data:\n', (at) => `  k${at}: v\n`],
  'One map of many maps': () => ['data:\n', (at) => `  k${at}: {a: b}\n`],
  'One `List` of pods': (reference) => [
    'kind: List\nitems:\n',
    () => `- {spec: {containers: [{image: "${reference}"}]}}\n`,
  ],
}

async function resolveAt(size, reference, [start, repeated, ...flags]) {
  let text = start
  for (let at = 0; text.length < size; at++) text += repeated(at)
  const [input, output] = [tempFile('in.yaml', `${text}---\n${pod(reference)}`), tempFile('out.yaml')]
  const env = { NODE_OPTIONS: '--max-old-space-size=256' }
  const { ours } = await inTurn(1, { ours: () => measureCli(['resolve', input, '-o', output, ...flags], { env }) })
  assert.match(readFileSync(output, 'utf8').slice(-100), /@sha256:/)
  return ours
}

export default async function resolve() {
  const registry = await startRegistry()
  const reference = registry.seed('app', image('linux/amd64'), '1')
  const rows = []
  try {
    for (const [name, shape] of Object.entries(shapes)) {
      const small = await resolveAt(LIMIT / 10, reference, shape(reference))
      const large = await resolveAt(LIMIT, reference, shape(reference))
      rows.push([
        name,
        seconds(small.cpuMs),
        seconds(large.cpuMs),
        times(large.cpuMs / small.cpuMs),
        megabytes(large.peakBytes),
      ])
    }
  } finally {
    await registry.close()
  }
  return {
    columns: ['YAML', 'CPU, 1.6 MiB', 'CPU, 16 MiB', 'Growth', 'Peak memory, 16 MiB'],
    rows,
    note: "Node's heap is limited to 256 MB.",
  }
}
