import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { entriesOf, filesIn, lacking, outputsOf } from '../support/files.js'
import { attestation, image, index, layer, referrer, walk } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]
const release = index([amd64, arm64, attestation(amd64), attestation(arm64)])
const digestsIn = (content) => walk(content).flatMap((each) => [each, ...each.blobs].map(({ digest }) => digest))

/** A layout `./sparse` with only linux/arm64 of the release, which is in `near`. */
async function sparseLayout(t) {
  const [near, far, cwd] = [await registryFor(t), await registryFor(t), tempDir()]
  succeeds(
    await runCli(['copy', near.seed('acme/app', release, '1'), '--platform', 'linux/arm64', '-t', 'oci:sparse'], {
      cwd,
    }),
  )
  near.resetRequests()
  return { near, far, cwd }
}

test('a sparse layout has the whole index, one platform, and its origin', async (t) => {
  const { near, cwd } = await sparseLayout(t)
  const files = filesIn(join(cwd, 'sparse'))
  assert.deepEqual(lacking(files, release), [amd64, attestation(amd64)].flatMap(digestsIn))
  const [entry] = entriesOf(files)
  assert.equal(entry.digest, release.digest)
  assert.equal(entry.annotations[`containerd.io/distribution.source.${near.host}`], 'acme/app')

  succeeds(await runCli(['copy', './sparse', '--platform', 'linux/arm64', '-t', 'oci:again'], { cwd }))
  assert.deepEqual(filesIn(join(cwd, 'again')), files)
  fails(
    await runCli(['copy', './sparse', '--platform', 'linux/s390x', '-t', 'oci:none'], { cwd }),
    /no image for linux\/s390x/,
  )
})

for (const command of ['copy', 'create']) {
  test(`${command} lists what is incomplete, and the line that it offers works`, async (t) => {
    const { near, far, cwd } = await sparseLayout(t)
    const inputs = { command, images: './sparse', tags: `${far.host}/app:1` }
    const { errors } = fails(await runAction(inputs, { cwd }), /incomplete.*\n {2}linux\/amd64 lacks its manifest/)
    assert.match(errors[0], /platforms: linux\/arm64\n/)
    assert.deepEqual([near.requests, far.writes()], [[], []])

    const [, origin] = /fill-from: (.*)/.exec(errors[0])
    const sbom = referrer(amd64)
    near.seed('acme/app', sbom)
    assert.equal(succeeds(await runAction({ ...inputs, 'fill-from': origin }, { cwd })).outputs.digest, release.digest)
    assert.deepEqual(far.missingBelow('app', '1'), [])
    assert.deepEqual(far.manifest('app', sbom.digest).bytes, sbom.bytes)
  })
}

test('what the target has needs no input, and a neighbour is mounted from only when it is named', async (t) => {
  const { near, cwd } = await sparseLayout(t)
  succeeds(await runCli(['copy', './sparse', '-t', `${near.host}/acme/app:again`], { cwd }))
  near.resetRequests()
  const args = ['copy', './sparse', '-t', `${near.host}/other:1`]
  fails(await runCli(args, { cwd }), /incomplete/)
  assert.deepEqual(
    near.requests.filter(({ repository }) => repository === 'acme/app'),
    [],
  )
  const { stderr } = succeeds(await runCli([...args, '--fill-from', `${near.host}/acme/app`], { cwd }))
  assert.match(stderr, /linux\/amd64 +mounted 4 blobs/)
  assert.deepEqual(near.missingBelow('other', '1'), [])
})

test('`create` can make a new index of what is whole, and another file can fill the gaps', async (t) => {
  const { near, far, cwd } = await sparseLayout(t)
  const made = await outputsOf(['create', './sparse', '--platform', 'linux/arm64', '-t', `${far.host}/arm:1`], { cwd })
  assert.deepEqual([made.platforms, far.missingBelow('arm', '1')], [['linux/arm64'], []])
  succeeds(await runCli(['copy', `${near.host}/acme/app:1`, '--platform', 'linux/amd64', '-t', './rest.tar'], { cwd }))
  succeeds(await runCli(['copy', './sparse', '--fill-from', './rest.tar', '-t', 'oci:whole'], { cwd }))
  succeeds(await runCli(['copy', './sparse', './rest.tar', '-t', 'oci:both'], { cwd }))
  for (const name of ['whole', 'both']) assert.deepEqual(lacking(filesIn(join(cwd, name)), release), [])
})

test('`since` leaves out the layers that the far side has, and loading checks that it has them', async (t) => {
  const [near, far, cwd] = [await registryFor(t), await registryFor(t), tempDir()]
  const base = layer({ size: 100_000 })
  const [old, next] = [1, 2].map((version) =>
    index([image('linux/amd64', { layers: [base, layer({ app: `v${version}` })] })]),
  )
  succeeds(
    await runCli(['copy', near.seed('app', next, '2'), '--since', near.seed('app', old, '1'), '-t', 'oci:update'], {
      cwd,
    }),
  )
  assert.deepEqual(lacking(filesIn(join(cwd, 'update')), next), [base.digest])

  const load = (command) => runCli([command, './update', '-t', `${far.host}/app:2`], { cwd })
  for (const command of ['copy', 'create']) fails(await load(command), /linux\/amd64 lacks 1 of 3 blobs.*`since`/s)
  assert.deepEqual(far.writes(), [])
  far.seed('app', old, '1')
  succeeds(await load('copy'))
  assert.deepEqual([far.manifest('app', '2').digest, far.missingBelow('app', '2')], [next.digest, []])
})

test('`since` does not count on the layers of a platform that was never sent', async (t) => {
  const [registry, folder] = [await registryFor(t), tempDir()]
  const next = index([image('linux/arm64', { layers: amd64.layers })])
  const since = ['--since', registry.seed('app', release, '1'), '--platform', 'linux/arm64']
  succeeds(await runCli(['copy', registry.seed('app', next, '2'), ...since, '-t', `oci:${folder}`]))
  assert.deepEqual(lacking(filesIn(folder), next), [])
})
