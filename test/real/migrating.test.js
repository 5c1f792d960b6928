// Runs each of our commands in docs/migrating.md as it is written there.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image, index } from '../support/images.js'
import { builds, migrationShell, release } from '../support/migrating.js'
import { realRegistryFor } from '../support/real.js'
import { runAction, succeeds } from '../support/run.js'
import { readText, tokensIn } from '../support/workflows/documents.js'

const spans = tokensIn(readText('docs/migrating.md'), 'codespan').map(({ text }) => text)
const commands = [...new Set(spans.filter((text) => text.startsWith('oci-stitch ')))]

/** The images that a command's tag must hold afterwards, going by what the line names. */
function expectedImages(line) {
  if (/platform linux\/amd64 |--exclude-platform linux\/arm64/.test(line)) return [builds.amd64]
  const named = Object.keys(builds).filter((arch) => line.includes(`$APP:${arch}`))
  const isWhole = named.length === 0 || line.includes('--append')
  return [...(isWhole ? release.children : []), ...named.map((arch) => builds[arch])]
}

test('the commands of the migration guide do what their rows say', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  assert.ok(commands.length > 0)
  for (const [at, line] of commands.entries()) {
    await t.test(line, async () => {
      const shell = await migrationShell(registry, `app${at}`)
      succeeds(await shell(line))
      const [, suffix = '', tag] = /-t \$APP(-mirror)?:(\S+)/.exec(line.replace('--spec', '-t $APP:1.4')) ?? []
      if (!tag) return
      const { digest, json } = await registry.manifest(`app${at}${suffix}`, tag)
      const digestsOf = (items) => items.map((item) => item.digest)
      assert.deepEqual(digestsOf(json.manifests ?? [{ digest }]), digestsOf(expectedImages(line)))
      assert.deepEqual(await registry.missingBelow(`app${at}${suffix}`, digest), [])
    })
  }
})

/** For each version of an action, the inputs in which its source code takes the sources and the target. */
const actions = [
  { version: 'Version 2', sources: 'sources', target: 'tags' },
  { version: '0.2', sources: 'extra-images', target: 'base-image' },
  { version: '0.3 and 0.4', sources: 'images', target: 'inputs' },
  { version: '1.0', sources: 'inputs', target: 'tags' },
  { version: '1.0 with `fallback`, or without buildx', sources: 'tags', target: 'inputs' },
]

/** Our name for an input of that version, by the table that has a column for it. */
function ourInput(version, input) {
  const table = tokensIn(readText('docs/migrating.md'), 'table').find(({ header }) =>
    header.some(({ text }) => text === version),
  )
  const column = table.header.findIndex(({ text }) => text === version)
  const row = table.rows.find((cells) => cells[column].text === `\`${input}\``)
  return /`([\w-]+)`/.exec(row.at(-1).text)[1]
}

test("following an action's table writes the target, and leaves the sources as they are", async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  for (const [at, { version, sources, target }] of actions.entries()) {
    await t.test(version, async () => {
      const repository = `action${at}`
      const arches = ['amd64', 'arm64']
      const references = await Promise.all(arches.map((arch) => registry.seed(repository, builds[arch], arch)))
      const earlier = await registry.seed(repository, index([image(), image('linux/arm64', { seed: 'old' })]), 'edge')
      succeeds(
        await runAction({ [ourInput(version, sources)]: references.join(), [ourInput(version, target)]: earlier }),
      )
      const { json } = await registry.manifest(repository, 'edge')
      for (const [position, arch] of arches.entries()) {
        assert.equal(json.manifests[position].digest, builds[arch].digest)
        assert.equal((await registry.manifest(repository, arch)).digest, builds[arch].digest)
      }
    })
  }
})
