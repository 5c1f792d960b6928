// A `group` of ten images beside a group of one.
import assert from 'node:assert/strict'
import { PLATFORMS } from '../../../test/performance/workloads.js'
import { attested, image } from '../../../test/support/images.js'
import { takeTraffic, withHosted } from '../hosted/index.js'
import { inTurn, measureAction } from '../measure.js'
import { milliseconds, times } from '../table.js'

let trials = 0

/** As in "in place": each image has a repository, which holds an attested build for each platform. */
async function release(target, images, platforms) {
  const names = Array.from({ length: images }, (_, at) => `release-${trials}/app-${at}`)
  trials++
  const entries = names.map(async (name) => {
    const builds = PLATFORMS.slice(0, platforms).map((platform) =>
      target.seed(name, attested(image(platform, { seed: name }))),
    )
    const digests = (await Promise.all(builds)).map((reference) => reference.split('@')[1])
    return [name, { images: digests, repository: `${target.host}/${name}` }]
  })
  const group = JSON.stringify(Object.fromEntries(await Promise.all(entries)))
  await takeTraffic([target])
  const result = await measureAction({ group, tags: '1.4.0, 1.4, latest' }, { registries: [target] })
  for (const name of names) assert.deepEqual(await target.missingBelow(name, 'latest'), [])
  return { ...result, ...(await takeTraffic([target])) }
}

export default async function group() {
  const rows = []
  for (const platforms of [2, 4]) {
    const { one, ten } = await withHosted({ useHttp2: true }, ({ target }) =>
      inTurn(5, { one: () => release(target, 1, platforms), ten: () => release(target, 10, platforms) }),
    )
    rows.push([
      platforms,
      milliseconds(one.ms),
      milliseconds(ten.ms),
      times(ten.ms / one.ms),
      one.requests,
      ten.requests,
    ])
  }
  return {
    columns: ['Platforms', 'One image', 'Ten images', 'Growth', 'Requests of one', 'Of ten'],
    rows,
    tools: ['registry'],
  }
}
