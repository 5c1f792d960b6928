// One 2 GB layer through each way in and out of an archive. The figure that matters is the memory.
import assert from 'node:assert/strict'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { image } from '../../../test/support/images.js'
import { tempDir } from '../../../test/support/temp.js'
import { bigLayer } from '../big-layer.js'
import { startDistribution } from '../hosted/registry.js'
import { measureCli } from '../measure.js'
import { megabytes, seconds } from '../table.js'

const SIZE = 2e9

export default async function archive() {
  const registry = await startDistribution()
  const layer = await bigLayer({ size: SIZE })
  const content = image('linux/amd64', { layers: [layer] })
  const source = await registry.seed('app', content, '1')
  rmSync(layer.file)

  const cwd = tempDir()
  const rows = []
  const copy = async (title, from, to) => {
    const { ms, cpuMs, peakBytes, stdout } = await measureCli(['copy', from, '-t', to], { cwd, timeout: 1_800_000 })
    assert.ok(stdout.includes(content.digest))
    rows.push([title, seconds(ms), seconds(cpuMs), megabytes(peakBytes)])
  }
  for (const file of ['app.tar', 'app.tar.gz']) {
    await copy(`Registry to ${file}`, source, `oci-archive:${file}`)
    registry.empty()
    await copy(`${file} to registry`, `./${file}`, source)
    assert.deepEqual(await registry.missingBelow('app', '1'), [])
    rmSync(join(cwd, file))
  }
  await registry.close()
  return { columns: ['2 GB image', 'Time', 'CPU', 'Peak memory'], rows, tools: ['registry'] }
}
