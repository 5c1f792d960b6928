// Two `docker save` tarballs of real programs become one tag, beside two skopeo copies at once and crane's index.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { archiveOf, savedFiles } from '../../../test/support/files.js'
import { digestOf, image } from '../../../test/support/images.js'
import { tool } from '../../../test/support/tools.js'
import { shellLine } from '../contenders.js'
import { debianTar } from '../debian.js'
import { startDistribution } from '../hosted/registry.js'
import { inTurn, measureAction, measureTool } from '../measure.js'
import { megabytes, seconds, times } from '../table.js'

const node = process.env.OCI_STITCH_TEST_NODE || process.execPath
const hasZstd = execFileSync(node, ['-p', "'zstdCompressSync' in zlib"], { encoding: 'utf8' }).startsWith('true')
const SETTINGS = ['', 'gzip', 'gzip:2', ...(hasZstd ? ['zstd', 'zstd:1'] : [])]

async function tarball(cpu) {
  const tar = await debianTar(cpu)
  const layer = { tar, diffId: digestOf(tar), descriptor: {} }
  return {
    size: tar.length,
    path: archiveOf(savedFiles({ 'app:1': image(`linux/${cpu}`, { layers: [layer], cmd: ['node'] }) })),
  }
}

function withSkopeo(paths, repository) {
  const parts = paths.map((_path, at) => `${repository}:part-${at}`)
  const copies = paths.map((path, at) => [
    tool('skopeo'),
    'copy',
    '-q',
    '--dest-tls-verify=false',
    `docker-archive:${path}`,
    `docker://${parts[at]}`,
  ])
  const index = [tool('crane'), 'index', 'append', ...parts.flatMap((part) => ['-m', part]), '-t', `${repository}:1`]
  return measureTool('sh', ['-ec', `${copies.map(shellLine).join(' & ')} & wait; ${shellLine(index)}`])
}

export default async function tarballs() {
  const files = [await tarball('amd64'), await tarball('arm64')]
  const images = files.map(({ path }) => path)
  /** Each run has a new registry, so that no tool finds a layer there. */
  const checked = (run) => async () => {
    const registry = await startDistribution()
    try {
      const result = await run(`${registry.host}/app`)
      assert.deepEqual(await registry.missingBelow('app', '1'), [])
      const { manifests } = (await registry.manifest('app', '1')).json
      const [one, other] = await Promise.all(manifests.map(({ digest }) => registry.manifest('app', digest)))
      return { ...result, size: one.json.layers[0].size + other.json.layers[0].size }
    } finally {
      await registry.close()
    }
  }
  const own = SETTINGS.map((compression) => [
    compression ? `oci-stitch, \`${compression}\`` : 'oci-stitch, unset',
    checked((repository) => measureAction({ images, tags: `${repository}:1`, compression })),
  ])
  const peer = 'skopeo and crane'
  const results = await inTurn(5, {
    [peer]: checked((repository) => withSkopeo(images, repository)),
    ...Object.fromEntries(own),
  })
  const { ms: peerMs, size: peerSize } = results[peer]
  return {
    columns: ['Tool', 'Time', 'CPU', 'Speed-up', 'Layers', "Of skopeo's size", 'Peak memory'],
    rows: Object.entries(results).map(([name, { ms, cpuMs, size, peakBytes }]) => [
      ...[name, seconds(ms), seconds(cpuMs), times(peerMs / ms)],
      ...[megabytes(size), times(size / peerSize), megabytes(peakBytes)],
    ]),
    note: `The tarballs have ${files.map(({ size }) => megabytes(size)).join(' and ')}.`,
    tools: ['registry', 'skopeo', 'crane'],
  }
}
