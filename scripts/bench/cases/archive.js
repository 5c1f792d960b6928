// One 2 GB layer through each way in and out of an archive. The figure that matters is the memory.
import assert from 'node:assert/strict'
import { createReadStream, createWriteStream, rmSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { tarHeader } from '../../../test/support/images/tar.js'
import { image, tar } from '../../../test/support/images.js'
import { tempDir } from '../../../test/support/temp.js'
import { bigLayer } from '../big-layer.js'
import { startDistribution } from '../hosted/registry.js'
import { measureCli } from '../measure.js'
import { megabytes, seconds } from '../table.js'

const SIZE = 2e9

async function writeDockerSave(path) {
  const layer = await bigLayer({ size: SIZE, compression: 'none' })
  const content = image('linux/amd64', { layers: [layer] })
  const manifest = JSON.stringify([{ Config: 'config.json', Layers: ['layer.tar'] }])
  await pipeline(async function* () {
    yield tarHeader('layer.tar', '0', 0o644, layer.descriptor.size)
    yield* createReadStream(layer.file)
    yield tar({ 'config.json': content.config.bytes, 'manifest.json': manifest })
  }, createWriteStream(path))
  rmSync(layer.file)
  return content
}

export default async function archive() {
  const registry = await startDistribution()
  const layer = await bigLayer({ size: SIZE })
  const content = image('linux/amd64', { layers: [layer] })
  const source = await registry.seed('app', content, '1')
  rmSync(layer.file)

  const cwd = tempDir()
  const rows = []
  const copy = async (title, from, to) => {
    const { ms, cpuMs, peakBytes } = await measureCli(['copy', from, '-t', to], { cwd, timeout: 1_800_000 })
    rows.push([title, seconds(ms), seconds(cpuMs), megabytes(peakBytes)])
  }
  for (const file of ['app.tar', 'app.tar.gz']) {
    await copy(`Registry to ${file}`, source, `oci-archive:${file}`)
    registry.empty()
    await copy(`${file} to registry`, `./${file}`, source)
    assert.equal((await registry.manifest('app', '1')).digest, content.digest)
    rmSync(join(cwd, file))
  }
  registry.empty()
  const saved = await writeDockerSave(join(cwd, 'saved.tar'))
  await copy('docker save to registry', './saved.tar', source)
  assert.equal((await registry.manifest('app', '1')).json.config.digest, saved.config.digest)
  rmSync(join(cwd, 'saved.tar'))
  await registry.close()
  return { columns: ['2 GB image', 'Time', 'CPU', 'Peak memory'], rows, tools: ['registry'] }
}
