// Calls of the reusable workflows that the examples do not make.
import assert from 'node:assert/strict'
import { stringify } from 'yaml'
import { image } from '../../support/images.js'
import { readYaml } from '../../support/workflows/documents.js'
import { BOTH, call, callFails, isAttested, MAY_SIGN, passes, runJobs, seedBuilds, wholeIndex } from './expectations.js'

const target = { repository: 'ghcr.io/acme/app', tags: 'edge', platforms: BOTH.join() }
const buildOf = (example) => readYaml(`workflows/${example}.yml`).jobs.build

export const callerScenarios = {
  async 'publish.yml takes references, and logs in with its secret to publish and to attest'({ ghcr, hub, hosts }) {
    const inputs = { images: JSON.stringify(await seedBuilds(ghcr)), tags: 'docker.io/acme/app:1', attest: true }
    const secrets = { 'registry-auth': stringify([{ registry: 'docker.io', ...hub.credentials }]) }
    const publish = call('publish', { ...inputs, 'runs-on': '["self-hosted", "linux"]' }, { secrets })
    passes(await runJobs({ publish }, { hosts, env: MAY_SIGN }))
    assert.ok(await isAttested(hub, await wholeIndex(hub, '1')))
  },

  async 'publish.yml takes tarballs of one name, with a reference beside them'({ ghcr, hosts }) {
    const images = await ghcr.seed('acme/build', image('linux/s390x'), 's390x')
    const inputs = { ...target, images, artifacts: 'image-*', platforms: `${BOTH},linux/s390x` }
    const publish = call('publish', inputs, { needs: 'build' })
    const { jobs } = passes(await runJobs({ build: buildOf('merge-gate'), publish }, { hosts }))
    assert.equal(jobs.publish.outputs.digest, (await wholeIndex(ghcr, 'edge')).digest)
    assert.equal(jobs.publish.outputs.platforms, inputs.platforms)
  },

  async 'publish.yml fails on a pattern that misses a platform, or every artifact'({ ghcr, hosts }) {
    const partial = call('publish', { ...target, artifacts: 'digest-amd*' }, { needs: 'build' })
    const none = call('publish', { ...target, artifacts: 'digests-*' }, { needs: 'build' })
    const run = await runJobs({ build: buildOf('native-runners'), partial, none }, { hosts })
    callFails(run, 'partial', /missing-platform.*linux\/arm64/)
    callFails(run, 'none', /No artifact of this run matches/)
    assert.deepEqual(await ghcr.tags('acme/app'), [])
  },

  async 'publish.yml neither writes nor attests on a dry run'({ ghcr, hosts }) {
    const images = (await seedBuilds(ghcr)).join('\n')
    const publish = call('publish', { ...target, images, attest: true, 'dry-run': true })
    const { outputs } = passes(await runJobs({ publish }, { hosts })).jobs.publish
    assert.deepEqual([outputs.published, outputs.changed, outputs['attestation-url']], ['false', 'true', ''])
    assert.equal(await ghcr.manifest('acme/app', outputs.digest), undefined)
  },

  async 'publish.yml joins from a matrix of calls, and with no sources confirms the set or fails'({ ghcr, hosts }) {
    await seedBuilds(ghcr)
    const joining = { ...target, join: '${{ github.run_id }}', 'join-wait': '1s' }
    const strategy = { matrix: { arch: ['amd64', 'arm64'] } }
    const each = call('publish', { ...joining, images: 'ghcr.io/acme/build:${{ matrix.arch }}' }, { strategy })
    callFails(await runJobs({ last: call('publish', joining) }, { hosts }), 'last', /linux\/amd64/)
    const { jobs } = passes(await runJobs({ each, last: call('publish', joining, { needs: 'each' }) }, { hosts }))
    assert.equal(jobs.last.outputs.digest, (await wholeIndex(ghcr, 'edge')).digest)
  },

  async "publish.yml reads the caller's files only with checkout"({ ghcr, hosts }) {
    const manifests = (await seedBuilds(ghcr)).map((reference) => ({ image: reference }))
    const options = { hosts, files: { 'spec.yml': stringify({ image: `${ghcr.host}/acme/app:1`, manifests }) } }
    callFails(await runJobs({ publish: call('publish', { spec: 'spec.yml' }) }, options), 'publish', /spec\.yml/)
    passes(await runJobs({ publish: call('publish', { spec: 'spec.yml', checkout: true }) }, options))
    await wholeIndex(ghcr, '1')
  },

  async 'both workflows pass a smoke test on, also from a group'({ ghcr, hosts }) {
    const images = await seedBuilds(ghcr)
    const jobs = {
      publish: call('publish', { ...target, images: images.join('\n'), 'smoke-test': true }),
      check: call('check', { group: stringify({ app: { images, 'smoke-commands': '--version' } }) }),
    }
    const run = await runJobs(jobs, { hosts, env: { SMOKE_TEST: 'fails' } })
    for (const name of Object.keys(jobs)) callFails(run, name, /failed-start/)
    assert.deepEqual(await ghcr.tags('acme/app'), [])
    passes(await runJobs(jobs, { hosts }))
    await wholeIndex(ghcr, 'edge')
  },

  async 'check.yml takes digest files'({ ghcr, hosts }) {
    const check = call('check', { ...target, artifacts: 'digest-*' }, { needs: 'build' })
    const { outputs } = passes(await runJobs({ build: buildOf('native-runners'), check }, { hosts })).jobs.check
    assert.deepEqual([outputs.passed, outputs.platforms], ['true', BOTH.join()])
    assert.deepEqual(await ghcr.tags('acme/app'), [])
  },

  async 'check.yml fails with nothing to check, no job to require, or a skipped one'({ ghcr, hosts }) {
    const inputs = { images: (await seedBuilds(ghcr)).join('\n'), 'require-success': '${{ toJSON(needs.*.result) }}' }
    const plain = { 'runs-on': 'ubuntu-24.04', steps: [{ run: 'true' }] }
    const run = await runJobs({ empty: call('check', target), alone: call('check', inputs) }, { hosts })
    callFails(run, 'empty', /`images` is empty/)
    callFails(run, 'alone', /require-success names no job/)
    const skipped = { ...plain, if: "github.event_name == 'release'" }
    const late = call('check', inputs, { needs: ['plain', 'skipped'], if: 'always()' })
    callFails(
      await runJobs({ plain, skipped, late }, { hosts }),
      'late',
      /A job that this check needs failed, was cancelled or was skipped/,
    )
  },
}
