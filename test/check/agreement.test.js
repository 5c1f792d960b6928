// `check` passes exactly when `create` with `verify` does, and gives the same digest.
import assert from 'node:assert/strict'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { attested, elf, image, index, layer, writeLayout } from '../support/images.js'
import { seededRandom } from '../support/random.js'
import { registryFor } from '../support/registry/index.js'
import { runCli, tempDir } from '../support/run.js'

const ROUNDS = Number(process.env.OCI_STITCH_TEST_ROUNDS ?? 40)
const CPUS = ['amd64', 'arm64', 's390x']
const base = layer({ 'etc/os-release': 'ID=test' })

const imageFor = (cpu, builtFor = cpu) =>
  image(`linux/${cpu}`, { layers: [base, layer({ app: elf(builtFor) })], entrypoint: ['/app'] })

function layoutOf(content, ...absent) {
  const folder = writeLayout(tempDir(), [content])
  for (const { digest } of absent) rmSync(join(folder, 'blobs', ...digest.split(':')))
  return `oci:${folder}`
}

/** Runs both commands, asserts that they agree, and returns whether they passed. */
async function agree(registry, args) {
  const run = async (...command) => {
    const result = await runCli([...command, ...args, '--json'], { registries: [registry] })
    return { ...result, outputs: JSON.parse(result.stdout) }
  }
  const checked = await run('check')
  const created = await run('create', '--verify')
  const account = `${args.join(' ')}\ncheck: ${checked.stderr}\ncreate: ${created.stderr}`
  assert.deepEqual([checked.code, checked.outputs.passed], [created.code, created.outputs.passed], account)
  if (created.code === 0) assert.equal(checked.outputs.digest, created.outputs.digest, account)
  return created.code === 0
}

/** Each gives the arguments for one source. */
function sourcesFor(content, registry, repository, { pick }) {
  const [leaf] = content.children.length > 0 ? content.children : [content]
  const inRegistry = (damage) => {
    const reference = registry.seed(repository, content, 'built')
    damage?.()
    return [reference]
  }
  return pick([
    ...Array(3).fill(inRegistry),
    ...Array(3).fill(() => [layoutOf(content)]),
    ...Array(2).fill(() => [layoutOf(content, base)]),
    () => [layoutOf(content, leaf.layers[1])],
    () => [layoutOf(content, leaf.layers[1]), '--fill-from', inRegistry()[0].replace(/:built$/, '')],
    () => inRegistry(() => registry.deleteBlob(repository, leaf.layers[1].digest)),
    () => inRegistry(() => registry.deleteManifest(repository, leaf.digest)),
  ])()
}

const INPUTS = [
  ['--platform', 'linux/amd64,linux/arm64'],
  ['--exclude-platform', 'linux/arm64'],
  ['--annotation', 'a=b'],
  ['--require-annotation', 'a'],
  ['--no-attestations'],
  ['--append'],
  ['--ignore-missing'],
  ['--rule', 'missing-content=off'],
  ['--rule', 'missing-platform=off,dropped-platform=warning'],
  ['--rule', 'extra-platform=error'],
  ['--rule', 'wrong-binary=off'],
]

test('they agree on seeded mixes of sources, damage, tags and inputs', async (t) => {
  const registry = await registryFor(t)
  const verdicts = []
  for (let seed = 0; seed < ROUNDS; seed++) {
    const random = seededRandom(seed)
    const { pick, below, shuffle } = random
    const sources = shuffle(CPUS)
      .slice(below(2))
      .flatMap((cpu) => {
        const content = imageFor(cpu, below(12) === 0 ? 'ppc64le' : cpu)
        return sourcesFor(pick([content, attested(content)]), registry, `build-${seed}/${cpu}`, random)
      })
    if (below(3) === 0) registry.seed(`app-${seed}`, index([imageFor(pick([...CPUS, 'riscv64']))]), '1')
    const inputs = INPUTS.filter(() => below(5) === 0).flat()
    verdicts.push(await agree(registry, [...sources, ...inputs, '-t', `${registry.host}/app-${seed}:1`]))
  }
  for (const verdict of [true, false]) assert.ok(verdicts.filter((each) => each === verdict).length >= ROUNDS / 5)
})

test('a base layer that only one of two layouts holds is no gap', async (t) => {
  const registry = await registryFor(t)
  const sources = [layoutOf(imageFor('amd64')), layoutOf(imageFor('arm64'), base)]
  assert.equal(await agree(registry, [...sources, '-t', `${registry.host}/app:1`]), true)
  assert.deepEqual(registry.missingBelow('app', '1'), [])
})

test('turning a rule off does not pass what cannot be pushed', async (t) => {
  const registry = await registryFor(t)
  const [amd64, arm64] = [imageFor('amd64'), imageFor('arm64')]
  const sources = [registry.seed('build', amd64), registry.seed('build', arm64)]
  const run = (...args) => agree(registry, [...sources, '-t', `${registry.host}/app:1`, ...args])
  assert.equal(await run('--platform', 'linux/s390x', '--rule', 'missing-platform=off'), false)
  assert.equal(await run('--platform', 'linux/amd64', '--rule', 'extra-platform=error'), false)
  registry.deleteBlob('build', arm64.layers[1].digest)
  assert.equal(await run('--rule', 'missing-content=off'), false)
  assert.deepEqual(registry.writes(), [])
  registry.seed('app', arm64)
  assert.equal(await run('--rule', 'missing-content=off'), true)
})
