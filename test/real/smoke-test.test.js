// Each row of the smoke test's verdict, with real programs in real Docker and Podman.
import assert from 'node:assert/strict'
import { after, describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { blob, digestOf, image, index, layer, mediaTypes, writeLayout } from '../support/images.js'
import { startEngines } from '../support/real/engines.js'
import { scriptRoot } from '../support/real/small-roots.js'
import { doing, onDebian } from '../support/real/smoke-images.js'
import { startRealRegistry } from '../support/real.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds, tempDir, tempFile } from '../support/run.js'
import { exec } from '../support/tools.js'

const [{ engines, withoutEmulators, stop }, registry] = await Promise.all([
  startEngines(),
  startRealRegistry('distribution3'),
])
after(() => Promise.all([stop(), registry.close()]))

const at = (name) => `${registry.host}/${name}`
const findingsOf = ({ outputs }) =>
  JSON.parse(outputs.findings)
    .map(({ level, rule, platform }) => `${level} ${rule} ${platform}`)
    .sort()
const textOf = ({ outputs }) =>
  JSON.parse(outputs.findings)
    .map(({ message, remedy }) => `${message}\n${remedy}`)
    .join('\n')
const failed = (level, ...cpus) => cpus.map((cpu) => `${level} failed-start linux/${cpu}`).sort()
/** By CPU, the steps of its program, with spaces between them. */
const images = async (steps, options) =>
  index(await Promise.all(Object.entries(steps).map(([cpu, line]) => doing(cpu, line.split(' '), options))))
let repositories = 0

for (const [engineName, { env, call }] of Object.entries(engines)) {
  const leftOvers = async () =>
    [await call('ps', '-aq'), await call('images', '-aq'), await call('volume', 'ls', '-q')].join('')
  const stitch = (inputs, options) =>
    runAction(
      { 'smoke-test': true, 'smoke-time': '2s', rules: 'platform-drift=off', ...inputs },
      { ...options, env: { ...env, ...options?.env } },
    )
  /** Publishes as `latest`, which first holds `released` if that is given. The engine must be left as it was. */
  async function publish(content, { released, ...inputs } = {}, options) {
    const name = `app${repositories++}`
    if (released) await registry.seed(name, released, 'latest')
    const result = await stitch(
      { images: await registry.seed(name, content, 'ci'), tags: at(`${name}:latest`), ...inputs },
      options,
    )
    assert.equal(
      (await registry.tags(name)).includes('latest'),
      result.code === 0 || released !== undefined,
      result.log,
    )
    if (result.code !== 0 && released) assert.equal((await registry.manifest(name, 'latest')).digest, released.digest)
    assert.equal(await leftOvers(), '')
    return result
  }

  describe(engineName, () => {
    test('one download of each layer serves the scan, the engine and two registries', async (t) => {
      const [source, mirror, content] = [await registryFor(t), await registryFor(t), await doing('amd64', ['x0'])]
      const tags = [at(`app${repositories++}:1`), `${mirror.host}/app:1`]
      const { log } = succeeds(await stitch({ images: source.seed('build', content), tags }))
      assert.match(log, /reading layer 1[\s\S]*loading it into[\s\S]*copied/)
      for (const { digest, descriptor } of content.layers) {
        const downloads = source.requests.filter(({ reference, bytesOut }) => reference === digest && bytesOut > 0)
        assert.deepEqual(
          downloads.map(({ bytesOut }) => bytesOut),
          [descriptor.size],
        )
      }
    })

    test('images that exit with 0 or stay up are published, and the summary says what ran', async () => {
      const result = succeeds(
        await publish(
          await images({ amd64: 'up', arm64: 'up', 'arm/v6': 'x0', 'arm/v7': 'x0' }, { volumes: { '/data': {} } }),
        ),
      )
      assert.deepEqual(findingsOf(result), [])
      assert.match(result.summary, /\| linux\/amd64 \| the image as it is \| natively \| ✅ stayed up for/)
      assert.match(
        result.summary,
        /\| linux\/arm64 \| the image as it is \| on an emulated Cortex-A53 \(ARMv8.0\) \| ✅ stayed up/,
      )
      assert.match(result.summary, /\| linux\/arm\/v6 .* ARM1176 \(ARMv6\) \| ✅ exited with 0/)
      assert.doesNotMatch(result.summary, /Nothing was run/)
    })

    test('one that the runtime refuses, or that crashes natively, is an error', async () => {
      const absent = await Promise.all(
        ['amd64', 'arm64', 'arm/v7'].map((cpu) => doing(cpu, [], { entrypoint: ['/absent'] })),
      )
      const refused = fails(await publish(index(absent)), /refused by the runtime/)
      assert.deepEqual(
        findingsOf(refused).filter((each) => each.startsWith('error')),
        failed('error', 'amd64', 'arm64', 'arm/v7'),
      )
      const crashed = fails(
        await publish(await images({ amd64: 'pbye crash' })),
        /died of SIGSEGV. Its last output:\n {2}bye/,
      )
      assert.match(textOf(crashed), /docker run --rm --network none --platform linux\/amd64 127\S+@sha256:\w+$/)
    })

    test('an instruction that only a newer CPU has is an error, which names the variant', async () => {
      const content = await images({ arm64: 'newer up', 'arm/v6': 'newer x0', 'arm/v7': 'newer x0' })
      const result = fails(await publish(content), /died of SIGILL/)
      assert.deepEqual(
        findingsOf(result),
        ['arm/v6', 'arm/v7', 'arm64'].map((cpu) => `error needs-newer-cpu linux/${cpu}`),
      )
      assert.match(textOf(result), /as linux\/arm\/v7 or a later.*needs-newer-cpu=warning.*-e QEMU_CPU=arm1176/s)
      succeeds(await publish(await images({ arm64: 'newer x0' }), { rules: 'needs-newer-cpu=warning' }))
    })

    test('a failure is an error beside a platform or a release that starts, and else a notice', async () => {
      const beside = fails(await publish(await images({ amd64: 'up', arm64: 'x1', 'arm/v7': 'x0' })), /exited with 1/)
      assert.deepEqual(findingsOf(beside), failed('error', 'arm64'))
      const alike = await images({ amd64: 'pno-password x1', arm64: 'pno-password x1' })
      const noticed = succeeds(await publish(alike, { released: await images({ amd64: 'x1', arm64: 'x2' }) }))
      assert.deepEqual(findingsOf(noticed), failed('notice', 'amd64', 'arm64'))
      assert.match(textOf(noticed), /no-password.*`smoke-commands`/s)
      const released = await images({ amd64: 'x0', arm64: 'up' })
      assert.deepEqual(
        findingsOf(fails(await publish(alike, { released }), /:latest stayed up/)),
        failed('error', 'amd64', 'arm64'),
      )
      const baseline = await registry.seed('released', released, '1')
      fails(await publish(await images({ amd64: 'x1' }), { baseline }), /released:1 exited with 0/)
    })

    test('a platform that only fails later is no witness', async () => {
      const result = succeeds(await publish(await images({ amd64: 's1 x1', arm64: 's4 x1' })))
      assert.deepEqual(
        findingsOf(result).filter((each) => !each.startsWith('notice')),
        [],
      )
    })

    test('a crash under the emulator is a warning, and an error where the last release has none', async () => {
      const content = await images({ amd64: 'up', arm64: 'crash', 'arm/v7': 'crash' })
      assert.deepEqual(findingsOf(succeeds(await publish(content))), failed('warning', 'arm64', 'arm/v7'))
      const released = await images({ amd64: 'x0', arm64: 'x0', 'arm/v7': 'pold crash' })
      const result = fails(await publish(content, { released }), /died of SIGSEGV/)
      assert.deepEqual(findingsOf(result), [...failed('error', 'arm64'), ...failed('warning', 'arm/v7')])
    })

    test('real Node and Python that end for a missing module are errors, also on every platform alike', async () => {
      const files = {
        'a.js': "console.log('starting'); require('left-pad')",
        'a.py': "print('starting')\nimport requests",
        'b.py':
          "try:\n  import requests\nexcept ImportError as error:\n  print('ImportError:', error, flush=True)\nraise SystemExit('set PASSWORD')",
      }
      const running = async (...cmd) =>
        index([await onDebian('amd64', files, { cmd }), await onDebian('arm64', files, { cmd })])
      const group = [
        ['node', await running('node', 'a.js')],
        ['python', await running('python3', 'a.py')],
        ['optional', await running('python3', 'b.py')],
      ]
      const lines = await Promise.all(
        group.map(async ([name, content]) => `${name}:\n  images: ${await registry.seed('debian', content, name)}`),
      )
      const { outputs } = fails(
        await stitch({ command: 'check', group: lines, 'smoke-time': '20s' }),
        /Cannot find module 'left-pad'.*No module named 'requests'/s,
      )
      const levels = JSON.parse(outputs.findings).map(({ entry, level }) => `${entry} ${level}`)
      assert.deepEqual(
        levels,
        ['node error', 'python error', 'optional notice'].flatMap((each) => [each, each]),
      )
      assert.equal(await leftOvers(), '')
    })

    test('a service that fails under real s6 is an error beside one that does not, and else a warning', async () => {
      // The program's name is read at the start, so that the rules which read the layers cannot know it.
      async function supervised(architecture, name) {
        const { files } = await scriptRoot(architecture)
        const service = { 'service/web/run': '#!/bin/sh\nexec "$(cat /name)"\n', name }
        return image(`linux/${architecture}`, {
          layers: [layer({ ...files, ...service })],
          cmd: ['s6-svscan', '/service'],
        })
      }
      const of = (result) => findingsOf(result).filter((each) => each.includes('failed-start'))
      const one = index([await supervised('amd64', 'app'), await supervised('arm64', 'absent')])
      assert.deepEqual(of(fails(await publish(one), /exec: absent: not found/)), failed('error', 'arm64'))
      const both = index([await supervised('amd64', 'absent'), await supervised('arm64', 'absent')])
      assert.deepEqual(of(succeeds(await publish(both))), failed('warning', 'amd64', 'arm64'))
    })

    test('each of `smoke-commands` must exit with 0, and sees nothing of the job', async () => {
      const content = await images(
        { amd64: 'x1', 'arm/v7': 'x1' },
        { files: { tool: { symlink: 'app' } }, env: ['HTTP_PROXY=of-the-image'] },
      )
      const commands = (...lines) => ({ 'smoke-test': false, 'smoke-commands': lines })
      const passed = succeeds(await publish(content, commands('x0', '--entrypoint /tool "pa b"')))
      assert.match(passed.summary, /\| linux\/arm\/v7 \| `--entrypoint \/tool 'pa b'` \|/)
      const settings = tempFile(
        'config.json',
        JSON.stringify({ proxies: { default: { httpProxy: 'of-the-job', httpsProxy: 'of-the-job' } } }),
      )
      const job = {
        DOCKER_CONFIG: settings.replace(/\/config.json$/, ''),
        CI_VALUE: 'of-the-job',
        https_proxy: 'http://127.0.0.1:1/of-the-job',
      }
      const result = fails(
        await publish(content, commands('x0', 'MODE=test PASSWORD=hunter2 env p::error::x x3'), { env: job }),
        /exited with 3/,
      )
      assert.deepEqual(findingsOf(result), failed('error', 'amd64', 'arm/v7'))
      assert.match(textOf(result), /MODE=test\n.*-e MODE=test -e 'PASSWORD=\*\*\*'/s)
      assert.match(textOf(result), /HTTP_PROXY=of-the-image/)
      assert.doesNotMatch(result.log + result.summary + textOf(result), /of-the-job|hunter2/)
      assert.ok(!result.errors.includes('x'))
    })

    test('a healthy image is not watched to the end, and one that floods its output is stopped', async () => {
      const healthy = {
        config: { config: { Entrypoint: ['/app', 'up'], Healthcheck: { Test: ['CMD', '/app', 'x0'] } } },
      }
      const content = index([await doing('arm64', [], healthy), await doing('amd64', ['flood'])])
      const { summary } = succeeds(await publish(content, { 'smoke-time': '10m' }))
      assert.match(summary, /printed too much.*was healthy after/s)
    })

    test('an image that the static rules fail is not started, and Windows is a notice', async () => {
      const miscompiled = image('linux/arm64', { layers: (await doing('amd64', [])).layers, entrypoint: ['/app'] })
      const result = fails(
        await publish(index([await doing('amd64', []), miscompiled, image('windows(10.0.1)/amd64')])),
      )
      assert.deepEqual(findingsOf(result), [
        'error wrong-binary linux/arm64',
        'notice failed-start windows(10.0.1)/amd64',
      ])
      assert.match(result.summary, /\| linux\/arm64 \| nothing \| +\| not started/)
    })

    test('an image with no command is a notice', async () => {
      const result = succeeds(await publish(await doing('amd64', undefined, { entrypoint: undefined })))
      assert.match(textOf(result), /no entrypoint or command. Name a program/)
    })

    test('a missing emulator is an error that names the remedy', async () => {
      const content = await images({ amd64: 'x0', arm64: 'x0' })
      const result = await withoutEmulators(() => publish(content))
      fails(result, /no emulator for arm64.*docker\/setup-qemu-action/s)
      assert.deepEqual(findingsOf(result), [])
    })

    test('a layout with a zstd layer, and what `build` makes, are started', async () => {
      const [plain] = (await doing('arm64', [])).layers
      const { stdout } = await exec('zstd', ['-c'], { stdin: plain.tar, encoding: 'buffer' })
      const packed = { ...blob(stdout, `${mediaTypes.ociTar}+zstd`), diffId: digestOf(plain.tar) }
      const layout = writeLayout(tempDir(), [
        image('linux/arm64', { layers: [packed, packed], entrypoint: ['/app', 'x0'] }),
      ])
      assert.match(succeeds(await stitch({ command: 'check', images: `oci:${layout}` })).summary, /exited with 0/)
      const build = {
        command: 'build',
        base: `oci:${layout}`,
        platforms: 'linux/arm64',
        entrypoint: ['/app', 'newer'],
        tags: at('built:1'),
      }
      fails(await stitch(build), /died of SIGILL.*load the image and run/s)
      assert.equal(await leftOvers(), '')
    })

    test('in a `join`, the job that completes the set compares the platforms', async () => {
      const inputs = {
        join: `run${repositories++}`,
        'join-wait': '0s',
        platforms: 'linux/amd64, linux/arm64',
        tags: at('joined:latest'),
      }
      const first = succeeds(
        await stitch({ ...inputs, images: await registry.seed('joined', await doing('arm64', ['x1']), 'a') }),
      )
      assert.deepEqual(findingsOf(first), [])
      const last = fails(
        await stitch({ ...inputs, images: await registry.seed('joined', await doing('amd64', ['x0']), 'b') }),
      )
      assert.deepEqual(findingsOf(last), failed('error', 'arm64'))
      assert.ok(!(await registry.tags('joined')).includes('latest'))
    })

    test('a signal leaves no container, volume or image of ours, and those that were there stay', async () => {
      const [tagged, untagged, fresh] = await Promise.all(
        ['amd64', 'arm64', 'arm/v7'].map((cpu) => doing(cpu, ['up'], { volumes: { '/data': {} } })),
      )
      const source = await registry.seed('kept', index([tagged, untagged, fresh]), 'ci')
      const pull = (reference) => call('pull', ...(engineName === 'Podman' ? ['--tls-verify=false'] : []), reference)
      await pull(await registry.seed('kept', tagged, 'mine'))
      await pull(`${at('kept')}@${untagged.digest}`)
      const listing = async () =>
        (await call('images', '--format', '{{.ID}} {{.Repository}}:{{.Tag}}')).split('\n').sort()
      const before = await listing()
      async function onStart(child) {
        while (child.exitCode === null && (await call('ps', '-q')) === '') await sleep(100)
        child.kill('SIGTERM')
      }
      fails(await stitch({ command: 'check', images: source, 'smoke-time': '5m' }, { onStart }), /Stopped by SIGTERM/)
      assert.deepEqual([await call('ps', '-aq'), await call('volume', 'ls', '-q'), await listing()], ['', '', before])
      succeeds(await stitch({ command: 'check', images: source }))
      assert.deepEqual(await listing(), before)
      await call('rmi', '--force', ...new Set((await call('images', '-aq')).split('\n')))
    })
  })
}
