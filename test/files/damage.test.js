import assert from 'node:assert/strict'
import { mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { blobPath, layoutFiles } from '../support/files.js'
import { tarHeader } from '../support/images/tar.js'
import { image, layer, tar, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir, tempFile } from '../support/run.js'

const app = image('linux/amd64', { layers: [layer({ size: 600_000 })] })
const files = layoutFiles([app])
const whole = tar(files)
const layerPath = blobPath(app.layers[0])
const withLayer = (file) => tar({ ...files, [layerPath]: file })

function flipped(bytes, at) {
  const copy = Buffer.from(bytes)
  copy[at] ^= 1
  return copy
}

/** A zstd frame of 8 GiB of zeros in 256 KiB, after a stored block with `lead`. */
function zstdOfZeros(lead) {
  const block = (type, size, isLast = 0) => Buffer.from(Uint32Array.of((size << 3) | (type << 1) | isLast).buffer, 0, 3)
  const run = Buffer.concat([block(1, 2 ** 17), Buffer.of(0)])
  const start = [Buffer.from('28b52ffd0038', 'hex'), block(0, lead.length), lead]
  return Buffer.concat([...start, Buffer.alloc(4 * 2 ** 16, run), block(0, 0, 1)])
}

const cases = {
  'cut inside a layer': [whole.subarray(0, 300_000), /is cut off/],
  'cut between two entries': [whole.subarray(0, -1024), /is cut off/],
  'cut inside a header': [whole.subarray(0, whole.lastIndexOf('oci-layout') + 100), /is cut off/],
  'cut inside gzip': [gzipSync(whole).subarray(0, -4), /is cut off: its gzip data/],
  'cut inside zstd': [zstdOfZeros(whole.subarray(0, 512)).subarray(0, 300), /is cut off: its zstd data/],
  'with a damaged header': [flipped(whole, whole.lastIndexOf('oci-layout')), /is corrupt: its tar data/],
  'with damaged gzip': [flipped(gzipSync(whole), 400_000), /is corrupt: its gzip data/],
  'with a changed layer': [withLayer(flipped(app.layers[0].bytes, 99)), /is corrupt: its content has the digest/],
  'with a short layer': [withLayer('short'), /its size is 5 bytes, not the declared/],
  'with a catalogue that is not JSON': [tar({ ...files, 'index.json': '{' }), /index.json in .* is not JSON/],
  'with an entry above it': [tar({ ...files, '../left.txt': 'x' }), /"..\/left.txt" in .* leads outside/],
  'with an absolute entry above it': [tar({ ...files, '/a/../../left.txt': 'x' }), /leads outside/],
  'with a link above it': [withLayer({ symlink: '../../../layer' }), /leads outside/],
  'with an absolute link': [withLayer({ symlink: tempFile('layer', app.layers[0].bytes) }), /leads outside/],
  'with a circle of links': [withLayer({ link: layerPath }), /go in a circle/],
  'with an endless entry': [zstdOfZeros(tarHeader('zeros', '0', 0o644, 2 ** 33 - 1)), /unpacks to more than/],
  'with endless padding': [zstdOfZeros(tar({ a: 'b' })), /unpacks to more than/],
  'of a file system': [tar({ 'bin/sh': { symlink: '/bin/busybox' } }), /not an image: it holds neither/],
  'of gzipped text': [gzipSync('text\n'.repeat(999)), /its tar data/],
  'in xz': [Buffer.from('fd377a585a000004', 'hex'), /compressed with xz.*\n.*unxz/],
  'in zip': [Buffer.from('504b030414000000', 'hex'), /compressed with zip/],
  'that is empty': ['', /not an image: it is empty/],
  'that is a web page': ['<html>Not found</html>', /not an image: it is neither/],
}

for (const [what, [bytes, message]] of Object.entries(cases)) {
  test(`an archive ${what} is refused, with no tag moved and no file left`, async (t) => {
    const registry = await registryFor(t)
    const [cwd, temporary] = [tempDir(), tempDir()]
    mkdirSync(join(cwd, 'in'))
    writeFileSync(join(cwd, 'in/image.tar'), bytes)
    const targets = [`${registry.host}/app:1`, 'oci:new/layout', 'oci-archive:out.tar'].flatMap((tag) => ['-t', tag])
    const env = { TMPDIR: temporary, TEMP: temporary }
    fails(await runCli(['create', './in/image.tar', ...targets], { cwd, env }), message)
    assert.equal(registry.manifest('app', '1'), undefined)
    assert.deepEqual(readdirSync(cwd, { recursive: true }).sort(), ['in', join('in', 'image.tar')])
    assert.deepEqual(readdirSync(temporary), [])
  })
}

test('in a folder, a link counts only if it stays inside', async () => {
  const folder = writeLayout(join(tempDir(), 'layout'), [app])
  const copy = () => runCli(['copy', folder, '-t', 'oci:out'])
  renameSync(join(folder, 'blobs'), join(folder, 'store'))
  symlinkSync('store', join(folder, 'blobs'))
  succeeds(await copy())
  renameSync(join(folder, 'store'), join(folder, '../store'))
  symlinkSync('../store', join(folder, 'store'))
  fails(await copy(), /leads outside/)
})

test('the unpacked copy of a compressed archive goes when the run is stopped', async (t) => {
  const registry = await registryFor(t)
  const temporary = tempDir()
  let during
  const onStart = (child) =>
    void registry.intercept(({ method }) => {
      if (method !== 'POST') return undefined
      during ??= child.kill('SIGTERM') && readdirSync(temporary)
      return 'stall'
    })
  const args = ['copy', tempFile('image.tgz', gzipSync(whole)), '-t', `${registry.host}/app:1`]
  fails(await runCli(args, { env: { RUNNER_TEMP: temporary }, onStart }), /Stopped by SIGTERM/)
  assert.equal(during.length, 1)
  assert.deepEqual(readdirSync(temporary), [])
})
