// `check` of a 1 GB image whose every byte must be read, beside `gzip -dc` of its layer.
import assert from 'node:assert/strict'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { padding, tarHeader } from '../../../test/support/images/tar.js'
import { elf, image, tar, writeLayout } from '../../../test/support/images.js'
import { keystream } from '../../../test/support/random.js'
import { tempDir } from '../../../test/support/temp.js'
import { bigLayer, storeLayer } from '../big-layer.js'
import { inTurn, measureCli, measureTool } from '../measure.js'
import { megabytes, seconds, times } from '../table.js'

const SIZE = 1e9
const FILES = 50_000
const files = { app: elf('arm64'), 'bin/sh': elf('arm64') }

/** Like a tree of packages: text that shrinks to about half. */
function* manyFiles() {
  const [noise, size] = [keystream(0), SIZE / FILES]
  for (let at = 0; at < FILES; at++) {
    const name = `usr/lib/node_modules/package-${Math.floor(at / 20)}/lib/module-${at}.js`
    const text = Buffer.from(noise.update(Buffer.alloc(size / 2)).toString('hex'))
    yield Buffer.concat([tarHeader(name, '0', 0o644, size), text, padding(size)])
  }
  yield tar(files)
}

async function measure(name, layer) {
  const layout = writeLayout(tempDir(), { 1: image('linux/arm64', { layers: [layer], entrypoint: ['/app'] }) })
  rmSync(layer.file)
  const { ours, gzip } = await inTurn(3, {
    async ours() {
      const result = await measureCli(['check', `oci:${layout}`, '--json'])
      // Had the entrypoint not been found, there would be a notice.
      assert.deepEqual(JSON.parse(result.stdout).findings, [])
      return result
    },
    gzip: () =>
      measureTool('sh', ['-c', 'exec gzip -dc <"$0" >/dev/null', join(layout, 'blobs', ...layer.digest.split(':'))]),
  })
  rmSync(layout, { recursive: true })
  return [
    ...[name, megabytes(layer.descriptor.size), seconds(ours.ms), seconds(gzip.ms), times(ours.ms / gzip.ms)],
    ...[times(ours.cpuMs / gzip.cpuMs), megabytes(ours.peakBytes)],
  ]
}

export default async function scan() {
  return {
    columns: ['Layer of 1 GB', 'Compressed', '`check`', '`gzip -dc`', "Of gzip's time", "Of gzip's CPU", 'Peak memory'],
    rows: [
      await measure(`${FILES.toLocaleString('en')} text files`, await storeLayer(manyFiles(), { level: 1 })),
      await measure('One file that does not compress', await bigLayer({ size: SIZE, files })),
    ],
    note: 'Read from an OCI layout. `check` also hashes the layer twice: for its digest, and for its diff ID.',
    tools: ['gzip'],
  }
}
