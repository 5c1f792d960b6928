// A 2 GB image through each way in and out of an archive. The figure that matters is the memory.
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
  // One layer that could not be held, and many that are under way at once.
  const sizes = [SIZE / 2, ...Array(50).fill(SIZE / 100)]
  const layers = await Promise.all(sizes.map((size, seed) => bigLayer({ size, seed })))
  const content = image('linux/amd64', { layers })
  const source = await registry.seed('app', content, '1')
  for (const { file } of layers) rmSync(file)

  const cwd = tempDir()
  const rows = []
  const copy = async (title, from, to) => {
    const { ms, cpuMs, peakBytes } = await measureCli(['copy', from, '-t', to], { cwd, timeout: 1_800_000 })
    rows.push([title, seconds(ms), seconds(cpuMs), megabytes(peakBytes)])
  }
  for (const file of ['app.tar', 'app.tar.zst', 'app.tar.gz']) {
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
