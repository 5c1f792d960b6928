// `check` with all its rules: of real programs beside `crane validate`, and of very many files.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { padding, tarHeader } from '../../../test/support/images/tar.js'
import { elf, image, index, tar, writeLayout } from '../../../test/support/images.js'
import { tempDir } from '../../../test/support/temp.js'
import { storeLayer } from '../big-layer.js'
import { debianTar } from '../debian.js'
import { startDistribution } from '../hosted/registry.js'
import { inTurn, measureCli, measureTool } from '../measure.js'
import { megabytes, seconds, times } from '../table.js'

const FILES = 500_000

async function check(location) {
  const result = await measureCli(['check', location, '--json'])
  // Had the entrypoint or a library not been found, there would be a finding.
  assert.deepEqual(JSON.parse(result.stdout).findings, [])
  return result
}

async function debianImage(cpu) {
  const plain = await debianTar(cpu)
  const layer = await storeLayer([plain], { level: 6 })
  return {
    size: plain.length,
    content: image(`linux/${cpu}`, { layers: [{ ...layer, bytes: readFileSync(layer.file) }], cmd: ['node'] }),
  }
}

async function realPrograms() {
  const [registry, images] = [await startDistribution(), [await debianImage('amd64'), await debianImage('arm64')]]
  try {
    const reference = await registry.seed('app', index(images.map(({ content }) => content)), '1')
    const { ours, crane } = await inTurn(5, {
      ours: () => check(reference),
      crane: () => measureTool('crane', ['validate', '--remote', reference]),
    })
    const title = `Two images of real programs, ${images.map(({ size }) => megabytes(size)).join(' and ')}`
    return [title, seconds(ours.ms), megabytes(ours.peakBytes), seconds(crane.ms), times(crane.ms / ours.ms)]
  } finally {
    await registry.close()
  }
}

function* manyFiles() {
  const text = Buffer.from('module.exports = {}\n')
  for (let folder = 0; folder < FILES / 20; folder++) {
    const names = Array.from({ length: 20 }, (_, at) => `app/node_modules/package-${folder}/lib/module-${at}.js`)
    yield Buffer.concat(names.flatMap((name) => [tarHeader(name, '0', 0o644, text.length), text, padding(text.length)]))
  }
  yield tar({ 'bin/sh': elf('arm64') })
}

async function veryManyFiles() {
  const layers = [await storeLayer(manyFiles(), { level: 1 })]
  const layout = writeLayout(tempDir(), [image('linux/arm64', { layers, cmd: ['sh'] })])
  const { ours } = await inTurn(3, { ours: () => check(`oci:${layout}`) })
  return [`One image of ${FILES.toLocaleString('en')} files`, seconds(ours.ms), megabytes(ours.peakBytes), '', '']
}

export default async function gate() {
  return {
    columns: ['Images', '`check`', 'Peak memory', '`crane validate --remote`', 'Speed-up'],
    rows: [await realPrograms(), await veryManyFiles()],
    note: 'The real programs are Debian with Python and Node, in a registry on loopback. The sizes are uncompressed.',
    tools: ['registry', 'crane'],
  }
}
