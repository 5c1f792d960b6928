// Windows' ways of writing paths, as far as they can be tested on another system.
import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { parseFileLine } from '../../src/build/added-files.ts'
import { parseEntries } from '../../src/options/entries.ts'
import { parseOptions } from '../../src/options/parse.ts'
import { parseLocation } from '../../src/stores/location.ts'
import { parseSigner } from '../../src/trust/signer.ts'
import { image, writeLayout } from '../support/images.js'
import { runAction, succeeds, tempDir, tempFile } from '../support/run.js'

const temp = String.raw`D:\a\_temp`

test('a drive letter belongs to the path', () => {
  for (const path of [
    String.raw`${temp}\out`,
    `${temp}/out`,
    String.raw`\\?\C:\long`,
    String.raw`\\server\share\out`,
  ]) {
    const expected = { kind: 'file', format: 'oci', path, name: 'ghcr.io/acme/app:1', digest: undefined }
    assert.deepEqual(parseLocation(`oci:${path}:ghcr.io/acme/app:1`), expected)
    assert.equal(parseLocation(`oci-archive:${path}`).path, path)
  }
  assert.equal(parseLocation('oci:c:1.0').name, '1.0')
  assert.deepEqual(parseFileLine(String.raw`${temp}\app.exe:C:\app\app.exe`), {
    source: String.raw`${temp}\app.exe`,
    destination: String.raw`C:\app\app.exe`,
  })
  assert.deepEqual(parseSigner(String.raw`key=${temp}\cosign.pub`), { keyFile: String.raw`${temp}\cosign.pub` })
})

test('such paths pass through lists, line options and a group', async () => {
  const path = String.raw`${temp}\digests\**`
  const inputs = {
    group: `app:\r\n  images: ${path} repository=ghcr.io/acme/build\r\n  tags: [oci:${temp}\\out:1]\r\n`,
  }
  const given = (name) => [inputs[name] ?? '']
  const [{ images, tags }] = await parseEntries('create', (await parseOptions('create', given)).group, given)
  assert.deepEqual(
    [images[0].location, images[0].repository, tags],
    [path, 'ghcr.io/acme/build', [`oci:${temp}\\out:1`]],
  )
})

test('on Windows a pattern may have backslashes, and a file that is in use is renamed once it is free', async () => {
  const cwd = tempDir()
  for (const arch of ['amd64', 'arm64']) writeLayout(join(cwd, 'built', arch), [image(`linux/${arch}`)])
  const asWindows = `
    const files = require('node:fs/promises')
    const { rename } = files
    const tried = new Set()
    Object.defineProperty(process, 'platform', { value: 'win32' })
    files.rename = async (from, to) => {
      if (tried.has(to)) return rename(from, to)
      tried.add(to)
      throw Object.assign(new Error('EPERM'), { code: 'EPERM', syscall: 'rename' })
    }`
  const env = { NODE_OPTIONS: `--require ${tempFile('windows.cjs', asWindows)}` }
  const inputs = { images: String.raw`.\built\*`, tags: ['oci:out:1', 'oci-archive:out.tar:1'] }
  assert.equal(succeeds(await runAction(inputs, { cwd, env })).outputs.platforms, 'linux/amd64,linux/arm64')
  assert.ok(existsSync(join(cwd, 'out', 'index.json')) && existsSync(join(cwd, 'out.tar')))
})
