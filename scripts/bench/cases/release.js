// Two large images of real programs go to two other registries, over a network with limited bandwidth.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { rmSync } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { image } from '../../../test/support/images.js'
import { debianFolder } from '../../../test/support/real/debian.js'
import { storeLayer } from '../big-layer.js'
import { peers } from '../contenders.js'
import { takeTraffic, withHosted } from '../hosted/index.js'
import { inTurn, measureAction, measureTool } from '../measure.js'
import { megabytes, seconds, times } from '../table.js'

const BYTES_PER_SECOND = 50e6
const ROUNDS = 3
const PEERS = ['crane', 'buildx', 'regctl']
const REPOSITORY = 'release/app'
const GOALS = { verified: { must: 2, aim: 3 }, plain: { must: 1.3, aim: 1.8 } }

/** Each copy of `folder` goes below one of `prefixes`. gzip looks back only 32 KiB, so the copies do not shrink. */
async function* copiesOf(root, folder, prefixes) {
  for (const prefix of prefixes) {
    const unwanted = ['doc', 'locale', 'man'].map((name) => `--exclude=./usr/share/${name}`)
    const args = ['-c', '-b1', '-C', root, ...unwanted, `--transform=s,^\\.,${prefix},S`, folder]
    const archive = await buffer(spawn('tar', args).stdout)
    // Two blocks of zeros would end the archive.
    yield archive.subarray(0, -1024)
  }
  yield Buffer.alloc(1024)
}

/** Debian with Python and Node, one large layer of further programs, and three small layers. */
async function largeImage(cpu) {
  const root = await debianFolder(cpu)
  const contents = [
    ['.', ['.']],
    ['.', ['./opt/a', './opt/b', './opt/c', './opt/d']],
    ['./usr/bin', ['./opt/tools']],
    ['./usr/sbin', ['./opt/admin']],
    ['./etc', ['./opt/settings']],
  ]
  const layers = await Promise.all(contents.map((each) => storeLayer(copiesOf(root, ...each), { level: 6 })))
  return image(`linux/${cpu}`, { layers, cmd: ['node'] })
}

/** Programs that run at the same time, measured as one. */
async function atOnce(runs) {
  const results = await Promise.all(runs)
  const total = (key) => results.reduce((sum, result) => sum + result[key], 0)
  return { ms: Math.max(...results.map(({ ms }) => ms)), cpuMs: total('cpuMs'), peakBytes: total('peakBytes') }
}

async function race(contents, { source, targets }) {
  const registries = [source, ...targets]
  const images = []
  for (const [at, content] of contents.entries()) {
    await source.seed('staging/app', content, `build-${at}`)
    for (const { file } of content.layers) rmSync(file)
    images.push(`${source.host}/staging/app:build-${at}`)
  }
  const tags = targets.map(({ host }) => `${host}/${REPOSITORY}:1`)

  const counted = (run) => async () => {
    await takeTraffic(registries)
    const result = await run()
    return { ...result, sourceBytes: (await takeTraffic([source])).bytes }
  }
  const publishing = (run) => async () => {
    for (const target of targets) target.empty()
    const result = await counted(run)()
    for (const target of targets) {
      const listed = (await target.manifest(REPOSITORY, '1')).json.manifests.map(({ digest }) => digest)
      assert.deepEqual(listed.sort(), contents.map(({ digest }) => digest).sort())
      assert.deepEqual(await target.missingBelow(REPOSITORY, '1'), [])
    }
    return result
  }
  const ours = (verify) => publishing(() => measureAction({ images, tags, verify }, { registries }))
  const peer = (name) => publishing(() => atOnce(tags.map((tag) => peers[name]({ images, tags: [tag], registries }))))
  const validate = () =>
    atOnce(images.map((each) => measureTool('crane', ['validate', '--remote', each], { registries })))

  const firstRuns = []
  for (const name of PEERS) firstRuns.push({ name, ...(await peer(name)()) })
  const [fastest] = firstRuns.toSorted((a, b) => a.ms - b.ms)
  const contenders = { verified: ours(true), plain: ours(false), validate: counted(validate), copy: peer(fastest.name) }
  return { ...(await inTurn(ROUNDS, contenders)), peerName: fastest.name, firstRuns }
}

export default async function release() {
  const contents = await Promise.all(['amd64', 'arm64'].map(largeImage))
  const sizes = contents.map(({ layers }) => layers.reduce((sum, { descriptor }) => sum + descriptor.size, 0))
  const limit = ((sizes[0] + sizes[1]) / BYTES_PER_SECOND) * 1000
  const network = { useHttp2: true, bytesPerSecond: BYTES_PER_SECOND, targetCount: 2 }
  const { verified, plain, validate, copy, peerName, firstRuns } = await withHosted(network, (hosted) =>
    race(contents, hosted),
  )
  const row = (title, own, name, steps, { must, aim }) => {
    const total = (key) => steps.reduce((sum, step) => sum + step[key], 0)
    const ratio = total('ms') / own.ms
    console.error(
      `${title}: ${times(ratio)}, where it must reach ${must}× and aims at ${aim}×. CPU ${seconds(own.cpuMs)}.`,
    )
    return [
      ...[title, seconds(own.ms), times(own.ms / limit), megabytes(own.sourceBytes), megabytes(own.peakBytes)],
      ...[`${name}, ${seconds(total('ms'))}`, megabytes(total('sourceBytes')), times(ratio)],
    ]
  }
  return {
    columns: [
      'Release',
      'oci-stitch',
      'Of the limit',
      'Downloaded',
      'Peak memory',
      'Peers',
      'They download',
      'Speed-up',
    ],
    rows: [
      row('With `verify`', verified, `crane validate + ${peerName}`, [validate, copy], GOALS.verified),
      row('Without', plain, peerName, [copy], GOALS.plain),
    ],
    note: `The images have ${sizes.map(megabytes).join(' and ')}, compressed. The limit is ${seconds(limit)}: their bytes over the bandwidth. One run of each peer's copy took: ${firstRuns.map(({ name, ms }) => `${name} ${seconds(ms)}`).join(', ')}.`,
    tools: ['registry', ...PEERS],
  }
}
