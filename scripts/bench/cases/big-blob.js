// One 2 GB layer from one registry to another. Both speak TLS themselves: a front would be the slowest part.
import assert from 'node:assert/strict'
import { rmSync } from 'node:fs'
import { createAuthority } from '../../../test/support/certificates.js'
import { image } from '../../../test/support/images.js'
import { bigLayer } from '../big-layer.js'
import { ours, peers } from '../contenders.js'
import { startDistribution } from '../hosted/registry.js'
import { inTurn } from '../measure.js'
import { megabytes, seconds, times } from '../table.js'

const SIZE = 2e9

export default async function copyBigBlob() {
  const authority = await createAuthority()
  const tls = { authority, certificate: await authority.issue() }
  const [source, target] = [await startDistribution(tls), await startDistribution(tls)]
  const layer = await bigLayer({ size: SIZE })
  const content = image('linux/amd64', { layers: [layer] })
  const job = {
    images: [await source.seed('staging/app', content, 'build')],
    tags: [`${target.host}/release/app:1`],
    registries: [{ caFile: authority.certFile }],
  }
  rmSync(layer.file)

  const checked = (contender) => async () => {
    target.empty()
    const result = await contender(job)
    assert.deepEqual(
      (await target.manifest('release/app', '1')).json.manifests.map(({ digest }) => digest),
      [content.digest],
    )
    // The registry has checked the digest of whatever it holds.
    assert.deepEqual(await target.missingBelow('release/app', '1'), [])
    return result
  }
  const results = await inTurn(3, { 'oci-stitch': checked(ours), crane: checked(peers.crane) })
  await Promise.all([source.close(), target.close()])
  return {
    columns: ['Tool', 'Time', 'CPU', 'Speed', "Of crane's speed", 'Peak memory'],
    rows: Object.entries(results).map(([name, { ms, cpuMs, peakBytes }]) => [
      ...[name, seconds(ms), seconds(cpuMs), `${megabytes((SIZE / ms) * 1000)}/s`],
      ...[times(results.crane.ms / ms), megabytes(peakBytes)],
    ]),
    tools: ['registry', 'crane'],
  }
}
