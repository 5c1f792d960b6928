import assert from 'node:assert/strict'
import { chmodSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { describe, test } from 'node:test'
import fc from 'fast-check'
import { helpersIn } from '../../src/registry/auth/registries-conf.ts'
import { folderOf } from '../build/scene.js'
import { forAll } from '../oci/properties.js'
import { image } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'

const uid = process.getuid()

/** `inspect(folder)` runs with that folder as its home and its temporary folder, and with `bin` in it on the PATH. */
async function scene(t) {
  const registry = await registryFor(t, { auth: 'basic' })
  const source = registry.seed('app', image('linux/amd64'), '1')
  const { username, password } = registry.credentials
  const auths = { [registry.host]: { auth: btoa(`${username}:${password}`) } }
  const answer = JSON.stringify({ Username: username, Secret: password })
  const helper = { content: `#!/bin/sh\n[ "$(cat)" = "${registry.host}" ] && echo '${answer}'\n`, mode: 0o755 }
  const inspect = (folder, env) =>
    runCli(['inspect', source], {
      env: { HOME: folder, TMPDIR: folder, PATH: join(folder, 'bin') + delimiter + process.env.PATH, ...env },
    })
  return { auths, helper, inspect }
}

describe('the logins of Podman, Buildah and skopeo', { concurrency: 2 }, () => {
  for (const [name, below] of [
    ['storage-run', 'containers'],
    ['podman-run', 'containers'],
    ['containers-user', 'containers/containers'],
  ]) {
    test(`are found in ${name}-UID, unless others may write there or XDG_RUNTIME_DIR is set`, async (t) => {
      const { auths, inspect } = await scene(t)
      const folder = folderOf({ [`${name}-${uid}/${below}/auth.json`]: { json: { auths } } })
      chmodSync(join(folder, `${name}-${uid}`), 0o700)
      succeeds(await inspect(folder))
      fails(await inspect(folder, { XDG_RUNTIME_DIR: tempDir() }), /not logged in/)
      chmodSync(join(folder, `${name}-${uid}`), 0o777)
      fails(await inspect(folder), /not logged in/)
    })
  }

  test('are found in ~/.config although XDG_CONFIG_HOME is elsewhere, and in ~/.dockercfg', async (t) => {
    const { auths, inspect } = await scene(t)
    const home = folderOf({ '.config/containers/auth.json': { json: { auths } } })
    succeeds(await inspect(home, { XDG_CONFIG_HOME: tempDir() }))
    succeeds(await inspect(folderOf({ '.dockercfg': { json: auths } })))
  })

  test('are found beside a damaged ~/.dockercfg, which is named and not shown', async (t) => {
    const { auths, inspect } = await scene(t)
    const home = folderOf({ '.dockercfg': 'auth = hunter2', '.docker/config.json': { json: { auths } } })
    assert.match(succeeds(await inspect(home)).stderr, /^(?![\s\S]*hunter2)[\s\S]*warning.*\.dockercfg/)
  })

  test('are asked of the helpers in registries.conf, whose last drop-in counts', async (t) => {
    const { helper, inspect } = await scene(t)
    const conf = '.config/containers/registries.conf'
    const files = {
      'bin/docker-credential-vault': helper,
      [conf]: 'credential-helpers = ["containers-auth.json", "vault"]',
    }
    assert.doesNotMatch(succeeds(await inspect(folderOf(files))).stderr, /warning/)
    const dropIn = { [`${conf}.d/9.conf`]: 'credential-helpers = ["containers-auth.json"]' }
    fails(await inspect(folderOf({ ...files, ...dropIn })), /not logged in/)
  })
})

test('credential-helpers is read in any layout, but not from a comment or a table', () => {
  const names = fc.array(fc.stringMatching(/^[\w.-]+$/))
  const gaps = fc.constantFrom('', ' ', '\n  ', ' # "no" ]\r\n')
  forAll(names, gaps, fc.constantFrom('"', "'"), (wanted, gap, quote) => {
    const line = `credential-helpers = [${gap}${wanted.map((name) => `${quote}${name}${quote},${gap}`).join('')}]\n`
    assert.deepEqual(helpersIn(`# credential-helpers = ["no"]\nother = [\n "a",\n]\n${line}[[registry]]`), wanted)
    assert.equal(helpersIn(`[aliases]\n${line}`), undefined)
  })
})
