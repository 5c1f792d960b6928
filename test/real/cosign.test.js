import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { image } from '../support/images.js'
import { listen } from '../support/listen.js'
import { realRegistryFor } from '../support/real.js'
import { fails, runAction, succeeds, tempDir, tempFile } from '../support/run.js'
import { exec } from '../support/tools.js'
import { newKey } from '../support/trust/signatures.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]

/** cosign with keys only. Whatever it might ask of the outside would go to a loopback server, and fail the test. */
async function cosignFor(t) {
  const strays = []
  const trap = await listen(({ url }, response) => {
    strays.push(url)
    response.writeHead(403).end()
  })
  t.after(async () => {
    await trap.close()
    assert.deepEqual(strays, [])
  })
  const env = { COSIGN_PASSWORD: '', TUF_MIRROR: trap.url, HTTP_PROXY: trap.url, HTTPS_PROXY: trap.url }
  const cosign = (...args) => exec('cosign', args, { env })
  const offline = ['--yes', '--use-signing-config=false', '--tlog-upload=false']
  const format = (isBundle) => `--new-bundle-format=${isBundle}`
  return {
    async key(kind) {
      const prefix = join(tempDir(), 'cosign')
      const pem = kind && tempFile('key.pem', newKey(kind).privateKey.export({ type: 'pkcs8', format: 'pem' }))
      await cosign(...(pem ? ['import-key-pair', '--key', pem] : ['generate-key-pair']), '--output-key-prefix', prefix)
      return { secret: `${prefix}.key`, file: `${prefix}.pub`, line: `key=${prefix}.pub` }
    },
    save: (reference, folder) => cosign('save', '--dir', folder, reference),
    sign: (key, isBundle, ...rest) => cosign('sign', ...offline, format(isBundle), '--key', key.secret, ...rest),
    attest: (key, isBundle, reference) => {
      const predicate = ['--type', 'https://example.com/test/v1', '--predicate', tempFile('predicate.json', '{}')]
      return cosign('attest', ...offline, format(isBundle), '--key', key.secret, ...predicate, reference)
    },
    verify: (key, isBundle, reference, command = ['verify']) =>
      cosign(...command, '--insecure-ignore-tlog', format(isBundle), '--key', key.file, reference),
  }
}

for (const isBundle of [true, false]) {
  for (const [fromKind, toKind] of [
    ['referrers', 'distribution2'],
    ['distribution2', 'referrers'],
  ]) {
    test(`${isBundle ? 'bundles' : 'simple signing'}, from ${fromKind} to ${toKind}: verified here, and by cosign there`, async (t) => {
      const [cosign, from, to] = await Promise.all([
        cosignFor(t),
        realRegistryFor(t, fromKind),
        realRegistryFor(t, toKind),
      ])
      const [builder, releaser] = await Promise.all([cosign.key(), cosign.key()])
      const images = [await from.seed('build', amd64), await from.seed('build', arm64)]
      const create = (signers) => runAction({ images, signers, tags: `${to.host}/release:1` })
      await cosign.sign(builder, isBundle, images[0])
      fails(await create(builder.line), /There is no trusted signature for linux\/arm64/)
      await cosign.sign(builder, isBundle, images[1])
      await cosign.attest(builder, isBundle, images[1])
      fails(await create(releaser.line), /does not verify with/)

      // The target has a signature of its own already, which must survive.
      await cosign.sign(releaser, isBundle, await to.seed('release', amd64))
      const { reference, digest } = succeeds(await create(builder.line)).outputs
      const there = (content) => `${to.host}/release@${content.digest}`
      await cosign.verify(builder, isBundle, there(amd64))
      await cosign.verify(builder, isBundle, there(arm64))
      await cosign.verify(releaser, isBundle, there(amd64))
      await cosign.verify(builder, isBundle, there(arm64), [
        'verify-attestation',
        '--type',
        'https://example.com/test/v1',
      ])
      await assert.rejects(cosign.verify(releaser, isBundle, there(arm64)))

      await cosign.sign(releaser, isBundle, reference)
      const archive = `oci-archive:${join(tempDir(), 'release.tar')}:1`
      const copy = async (source, tags) =>
        succeeds(await runAction({ command: 'copy', images: source, tags, signers: releaser.line }))
      await copy(reference, `${from.host}/mirror:1`)
      await copy(reference, archive)
      await copy(archive, `${from.host}/unpacked:1`)
      for (const repository of ['mirror', 'unpacked']) {
        await cosign.verify(releaser, isBundle, `${from.host}/${repository}@${digest}`)
        await cosign.verify(builder, isBundle, `${from.host}/${repository}@${arm64.digest}`)
      }
    })
  }

  test(`${isBundle ? 'bundles' : 'simple signing'}: every kind of key that cosign imports verifies`, async (t) => {
    const [cosign, registry] = await Promise.all([cosignFor(t), realRegistryFor(t, 'distribution3')])
    for (const kind of ['p384', 'p521', 'rsa', 'ed25519']) {
      await t.test(kind, async () => {
        const [key, images] = [await cosign.key(kind), await registry.seed(kind, amd64)]
        await cosign.sign(key, isBundle, images)
        succeeds(await runAction({ command: 'check', images, signers: key.line }))
      })
    }
  })
}

test('a signature passes through a layout, whether cosign or we wrote it', async (t) => {
  const [cosign, registry] = await Promise.all([cosignFor(t), realRegistryFor(t, 'distribution2')])
  const [key, signed] = [await cosign.key(), await registry.seed('build', amd64)]
  await cosign.sign(key, false, signed)
  const [ours, theirs] = [tempDir(), tempDir()]
  succeeds(await runAction({ command: 'copy', images: signed, tags: `oci:${ours}:1` }))
  await cosign.verify(key, false, ours, ['verify', '--local-image'])
  await cosign.save(signed, theirs)
  const { outputs } = succeeds(await runAction({ command: 'copy', images: theirs, tags: `${registry.host}/far:1` }))
  await cosign.verify(key, false, outputs.reference)
})
