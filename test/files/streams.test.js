import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { entriesOf, NAME, untar } from '../support/files.js'
import { image, index } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'
import { assertArrived, decorated } from '../support/trust/referrers.js'

const release = index([image('linux/amd64'), image('linux/arm64')])

test('an archive goes through standard output and input, and is what a file would be', async (t) => {
  const registry = await registryFor(t)
  const [source, cwd] = [registry.seed('app', release, '1'), tempDir()]
  for (const format of ['oci-archive', 'docker-archive']) {
    const { stdout, stderr } = succeeds(
      await runCli(['copy', source, '-t', `${format}:-`], { cwd, encoding: 'buffer' }),
    )
    assert.ok(stderr.includes(release.digest))
    assert.deepEqual(readdirSync(cwd), [])
    const path = join(tempDir(), 'app.tar')
    succeeds(await runCli(['copy', source, '-t', `${format}:${path}`]))
    assert.deepEqual(stdout, readFileSync(path))
    for (const [tag, stdin] of Object.entries({ plain: stdout, gzip: gzipSync(stdout) })) {
      succeeds(await runCli(['copy', `${format}:-`, '-t', `${registry.host}/${format}:${tag}`], { stdin }))
      assert.deepEqual(
        [registry.manifest(format, tag).digest, registry.missingBelow(format, tag)],
        [release.digest, []],
      )
    }
  }
})

test('a failed run writes nothing to standard output, and a stream that is cut off or empty moves no tag', async (t) => {
  const registry = await registryFor(t)
  const source = registry.seed('app', release, '1')
  const { stdout } = succeeds(await runCli(['copy', source, '-t', 'oci-archive:-'], { encoding: 'buffer' }))
  const reading = ['copy', 'oci-archive:-', '-t', `${registry.host}/to:1`]
  fails(await runCli(reading, { stdin: stdout.subarray(0, -1500) }), /cut off/)
  fails(await runCli(reading, { stdin: '' }), /Standard input is not an image: it is empty/)
  assert.deepEqual(registry.tags('to'), [])
  const leavesEarly = (child) => child.stdout.destroy()
  fails(
    await runCli(['copy', source, '-t', 'oci-archive:-'], { onStart: leavesEarly }),
    /could not be written to standard output/,
  )
  registry.corruptBlob('app', release.children[1].layers[0].digest)
  assert.equal(fails(await runCli(['copy', source, '-t', 'oci-archive:-'])).stdout, '')
})

test('where there is no such stream it is refused, and ./- is a file', async (t) => {
  const registry = await registryFor(t)
  const [images, cwd] = [registry.seed('app', release, '1'), tempDir()]
  fails(await runAction({ command: 'copy', images, tags: 'oci-archive:-' }, { cwd }), /means standard output/)
  fails(await runAction({ command: 'inspect', images: 'oci-archive:-' }, { cwd }), /the action has none/)
  fails(await runCli(['copy', images, '-t', 'oci-archive:-', '--json'], { cwd }), /when --json is set/)
  assert.deepEqual(readdirSync(cwd), [])
  succeeds(await runCli(['copy', images, '-t', 'oci-archive:./-'], { cwd }))
  assert.deepEqual(readdirSync(cwd), ['-'])
})

test('in an archive only images have names, since containerd unpacks whatever has one', async (t) => {
  const registry = await registryFor(t)
  const content = decorated('linux/amd64')
  const source = content.seed(registry, 'app')
  const { stdout } = succeeds(await runCli(['copy', source, '-t', 'oci-archive:-:1'], { encoding: 'buffer' }))
  assert.deepEqual(
    entriesOf(untar(stdout)).flatMap(({ annotations }) => annotations[NAME] ?? []),
    ['1'],
  )
  const target = await registryFor(t)
  succeeds(await runCli(['copy', 'oci-archive:-', '-t', `${target.host}/release:1`], { stdin: stdout }))
  assertArrived(target, content)
})
