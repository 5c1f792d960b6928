// Runs each of our commands in docs/migrating.md as it is written there.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { builds, migrationShell, release } from '../support/migrating.js'
import { realRegistryFor } from '../support/real.js'
import { succeeds } from '../support/run.js'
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
