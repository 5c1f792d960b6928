import assert from 'node:assert/strict'
import { test } from 'node:test'
import { folderOf, pull } from '../build/scene.js'
import { registryFor } from '../support/registry/index.js'
import { runCli, succeeds, tempDir } from '../support/run.js'
import { exec } from '../support/tools.js'

// Only forms that Buildah 1.28 knows. The later ones are in test/build/config.test.js.
const values = [
  '${UNSET:-${B}}',
  '${A:-${B}}',
  '${EMPTY:-${UNSET:-${A}}}/end',
  '${A:+${B:+$A$B}}',
  '${UNSET:+${A}}x',
  '"${UNSET:-"${TWO}"}"',
  "${UNSET:-'${A}'}",
  '${UNSET:-\\}}',
  '${UNSET:-"}"}',
  '${UNSET:-{$A}}',
  "'${A:-${B}}'",
  '\\${A:-${B}}',
  '"\\$A \\"$A\\" \\x"',
  '$A-$A_$A.${A}_',
  '$1st',
  'pa$$A',
  '5$',
  '$TWO',
  '$Ä',
]
const lines = [
  'ENV A=a B=b EMPTY= TWO="x y" Ä=umlaut PORTS="80 53/udp"',
  ...values.map((value, at) => `ENV V${at}=${value}`),
  'ENV ${A}_HOME /opt/${UNSET:-${B}} and more',
  'ENV ${B}_KEY=${UNSET:-${A}}',
  'LABEL "quoted" ${UNSET:-${TWO}}',
  'LABEL org.${A}=${UNSET:-${B}}',
  'EXPOSE $PORTS ${UNSET:-${EMPTY:-8080}}',
  'USER ${UNSET:-${A}}:${B}',
  'CMD ["/file", "${A:-${B}}"]',
]

test('`config` gives the settings that Buildah makes of the same lines', async (t) => {
  const registry = await registryFor(t)
  const cwd = folderOf({ Dockerfile: ['FROM scratch', ...lines].join('\n'), file: '' })
  const storage = ['--root', tempDir(), '--runroot', tempDir(), '--storage-driver', 'vfs']
  await exec('buildah', [...storage, 'build', '--identity-label=false', '--tag', 'theirs', '.'], { cwd })
  const theirs = JSON.parse((await exec('buildah', [...storage, 'inspect', '--type=image', 'theirs'])).stdout).OCIv1
  // Without root, only buildah itself may remove the image's files.
  await exec('buildah', [...storage, 'rmi', 'theirs'])
  const args = ['--base', 'scratch', '--platform', 'linux/amd64', '--file', 'file:/file', '--rule', 'wrong-binary=off']
  const config = lines.flatMap((line) => ['--config', line])
  succeeds(await runCli(['build', ...args, ...config, '-t', `${registry.host}/app:1`], { cwd }))
  const settingsOf = ({ config: { Env, Labels, ExposedPorts, User, Cmd } }) => ({
    Env: Env.toSorted(),
    Labels,
    ExposedPorts,
    User,
    Cmd,
  })
  assert.deepEqual(settingsOf((await pull(registry, 'app:1')).config), settingsOf(theirs))
})
