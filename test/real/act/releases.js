// The examples of whole releases, and this repository's own use of the product.
import assert from 'node:assert/strict'
import { stringify } from 'yaml'
import { runWorkflow } from '../../support/act/run.js'
import { elf, image, index, layer } from '../../support/images.js'
import { projectPath, readText, readYaml } from '../../support/workflows/documents.js'
import { BOTH, hubAccess, isAttested, MAY_SIGN, passes, runExample, wholeIndex } from './expectations.js'
import { newKey, verify } from './signing.js'

const ref = 'refs/tags/v1.4.0'
const storedLogin = (hub) => ({
  REGISTRY_AUTH: stringify([{ registry: hub.host, ...hub.credentials }], {
    collectionStyle: 'flow',
    lineWidth: 0,
  }).trim(),
})

async function assertOneIndex(registries, ...tags) {
  const [first, ...others] = await Promise.all(registries.map((registry) => wholeIndex(registry, ...tags)))
  for (const { digest } of others) assert.equal(digest, first.digest)
  return first
}

export const releaseScenarios = {
  async 'smoke-test.yml writes the tags only once each platform has run'({ ghcr, hosts }) {
    assert.notEqual((await runExample('smoke-test', { hosts, ref, env: { SMOKE_TEST: 'fails' } })).code, 0)
    assert.deepEqual(await ghcr.tags('acme/app'), [])
    const { jobs } = passes(await runExample('smoke-test', { hosts, ref }))
    const { digest } = await wholeIndex(ghcr, 'v1.4.0', 'latest')
    const [stage, tag] = [jobs.stage.outputs, jobs.tag.outputs]
    assert.deepEqual(
      [stage.published, stage.digest, tag.published, tag.digest, tag.pending],
      ['false', digest, 'true', digest, ''],
    )
  },

  async 'tag-suffixes.yml gives each tag each suffix'({ ghcr, hosts }) {
    passes(await runExample('recipes/tag-suffixes', { hosts, ref }))
    await wholeIndex(ghcr, ...['1.4.0', '1.4', 'latest'].flatMap((tag) => [`${tag}-cuda`, `${tag}-cuda-12`]))
  },

  async 'bake-flavours.yml attests each flavour in each registry, with a stored secret'({ ghcr, hub, hosts }) {
    const vars = { GHCR_REPOSITORY: `${ghcr.host}/acme/app`, DOCKERHUB_REPOSITORY: `${hub.host}/acme/app` }
    passes(await runExample('recipes/bake-flavours', { hosts, ref, vars, secrets: storedLogin(hub), env: MAY_SIGN }))
    const debian = await assertOneIndex([ghcr, hub], 'v1.4.0', 'latest')
    const alpine = await assertOneIndex([ghcr, hub], 'v1.4.0-alpine', 'latest-alpine')
    assert.notEqual(alpine.digest, debian.digest)
    for (const index of [debian, alpine]) assert.ok((await isAttested(ghcr, index)) && (await isAttested(hub, index)))
  },

  async 'bake-targets.yml makes an index of each target and variant'({ ghcr, hosts }) {
    passes(await runExample('recipes/bake-targets', { hosts, ref }))
    const names = ['trixie', 'alpine', 'builder-trixie', 'builder-alpine']
    const indexes = await Promise.all(names.map((name) => wholeIndex(ghcr, name, `v1.4.0-${name}`)))
    assert.equal(new Set(indexes.map(({ digest }) => digest)).size, 4)
  },

  async 'approved-mirrors.yml fills three repositories, and a backport leaves latest'({ ghcr, hub, hosts }) {
    const options = { hosts: { ...hosts, 'quay.io': `${hub.host}/quay` }, secrets: storedLogin(hub) }
    for (const version of ['v1.4.0', 'v1.3.1'])
      passes(await runExample('recipes/approved-mirrors', { ...options, ref: `refs/tags/${version}` }))
    const { digest } = await assertOneIndex([ghcr, hub], '1.4.0', '1.4', 'latest')
    assert.notEqual((await assertOneIndex([ghcr, hub], '1.3.1', '1.3')).digest, digest)
    assert.equal((await hub.manifest('quay/acme/app', 'latest')).digest, digest)
  },

  async 'join-two-registries.yml publishes to both from the matrix'({ ghcr, hub, hosts }) {
    passes(await runExample('recipes/join-two-registries', { hosts, ref, ...hubAccess(hub) }))
    await assertOneIndex([ghcr, hub], '1.4.0', '1.4', 'latest')
  },

  async 'release.yml signs and tags its image without npm, and a backport leaves 1 and latest'({ ghcr, hosts }) {
    const key = await newKey()
    const baseFor = (platform) => {
      const programs = ['bin/sh', 'usr/bin/env', 'usr/local/bin/node'].map((path) => [
        path,
        elf(platform.split('/')[1]),
      ])
      return image(platform, { layers: [layer(programs)] })
    }
    await ghcr.seed('library/node', index(BOTH.map(baseFor)), '24-trixie-slim')
    const options = { hosts: { ...hosts, 'docker.io': ghcr.host }, env: key.env, isOwn: true, isPublic: true }
    // ../release.test.js runs the jobs that need Git.
    const workflow = readYaml('.github/workflows/release.yml')
    delete workflow.jobs.release
    for (const [version, ...others] of [
      ['1.4.0', '1.4', '1', 'latest'],
      ['1.3.1', '1.3', '1', 'latest'],
    ]) {
      const run = `printf '%s\\n' version=${version} image-tags=${[version, ...others]} >> "$GITHUB_OUTPUT"`
      workflow.jobs.check.steps = [{ id: 'version', run }]
      const { jobs } = passes(await runWorkflow(stringify(workflow, { lineWidth: 0 }), options))
      assert.deepEqual([jobs.image.result, jobs.npm.result], ['success', 'skipped'])
      await verify(key, ghcr, `acme/app:${version}`)
    }
    const { digest } = await wholeIndex(ghcr, '1.4.0', '1.4', '1', 'latest')
    assert.notEqual((await wholeIndex(ghcr, '1.3.1', '1.3')).digest, digest)
  },

  async 'end-to-end.yml passes, with this machine for each of its runners'({ ghcr, hosts }) {
    const files = {
      'scripts/loopback-registry.js': `import ${JSON.stringify(projectPath('scripts/loopback-registry.js'))}`,
    }
    await ghcr.seed('distroless/static-debian12', index(BOTH.map((platform) => image(platform))), 'debug')
    const { jobs } = passes(
      await runWorkflow(readText('.github/workflows/end-to-end.yml'), {
        hosts: { ...hosts, 'gcr.io': ghcr.host },
        files,
        isOwn: true,
      }),
    )
    assert.deepEqual([...new Set(Object.values(jobs).map(({ result }) => result))], ['success'])
    assert.equal((await ghcr.manifest('acme/app/end-to-end', 'latest')).digest, jobs.check.outputs.digest)
  },
}
