// Releases on a real file system that is too small for their layers.
import assert from 'node:assert/strict'
import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { elf, image, layer } from '../support/images.js'
import { seededBytes } from '../support/random.js'
import { execAsRoot } from '../support/real/root.js'
import { realRegistryFor } from '../support/real.js'
import { registryFor } from '../support/registry/index.js'
import { runAction, succeeds, tempDir } from '../support/run.js'

const MB = 1e6

async function release(t, diskSize, layers, onDownload = () => {}) {
  const disk = tempDir()
  await execAsRoot(['mount', '-t', 'tmpfs', '-o', `size=${diskSize},mode=1777`, 'tmpfs', disk])
  t.after(() => execAsRoot(['umount', disk]))
  const [source, ...targets] = [await registryFor(t), await realRegistryFor(t, 'distribution3'), await registryFor(t)]
  const images = source.seed('build', image('linux/amd64', { layers, entrypoint: ['/app'] }))
  source.intercept(({ method, reference }) => void (method === 'GET' && onDownload(reference, disk)))
  const tags = targets.map(({ host }) => `${host}/app:1`)
  const result = succeeds(
    await runAction({ images, tags, verify: true }, { env: { RUNNER_TEMP: disk }, registries: targets }),
  )
  for (const target of targets) assert.deepEqual(await target.missingBelow('app', '1'), [])
  assert.deepEqual([result.warnings, readdirSync(disk).filter((name) => name !== 'other')], [[], []])
  const downloadsOf = ({ digest }) =>
    source.requests.filter(({ method, reference }) => method === 'GET' && reference === digest).length
  return { log: result.log, downloads: layers.map(downloadsOf) }
}

const program = layer({ app: elf('amd64') })

test('a layer that does not fit is downloaded for each use, and the others once', async (t) => {
  const { log, downloads } = await release(t, 20 * MB, [
    layer({ size: 30 * MB }),
    layer({ size: 6 * MB, seed: 1 }),
    program,
  ])
  assert.deepEqual(downloads, [3, 1, 1])
  assert.match(log, /has no room to keep the layer sha256:\w+ \(.*\), so it is downloaded again for each use/)
})

test('a disk that another program fills during the download costs only downloads', async (t) => {
  const large = layer({ size: 12 * MB })
  const fill = (digest, disk) => digest === large.digest && writeFileSync(join(disk, 'other'), Buffer.alloc(15 * MB))
  const { log } = await release(t, 20 * MB, [large, program], fill)
  assert.match(log, /Layers cannot be kept on the disk, .*ENOSPC/)
})

test('the kept layers make room for a large program that the scan needs on the disk', async (t) => {
  const largeProgram = Buffer.concat([elf('amd64'), seededBytes(13 * MB)])
  const { log } = await release(t, 20 * MB, [layer({ app: largeProgram })])
  assert.match(log, /Layers cannot be kept on the disk, .*ENOSPC/)
})
