// What act runs in place of the scanners and builders that the manual's pages name.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import * as core from '@actions/core'
import { parse, stringify } from 'yaml'
import { attestation, elf, image, index, layer, referrer } from '../images.js'
import { registryClient } from '../real/client.js'
import { tool } from '../tools.js'
import { metadataAction, metadataOf } from './metadata-action.js'
import { folderOfScripts } from './programs.js'

const { env } = process

/** A scanner that takes `flags` and one platform's image. It finds something if VULNERABLE names that architecture. */
function installScanner(name, flags) {
  const script = `test "\${*:1:$#-1}" = '${flags}'
    ${tool('crane')} manifest "\${!#}" | jq -e .layers > /dev/null
    arch=$(${tool('crane')} config "\${!#}" | jq -r .architecture)
    echo "${name} scanned $arch"
    test "$arch" != "\${VULNERABLE:-}"`
  return folderOfScripts({ [name]: script }, env.RUNNER_TEMP)
}

/** Pushes an index with signed attestations, and returns its digest. ARM64_BUILD=wrong-binary spoils that platform. */
async function pushIndex(name, platforms, tags) {
  const images = platforms.map((platform) => {
    const isSpoilt = platform === 'linux/arm64' && env.ARM64_BUILD === 'wrong-binary'
    const spoilt = isSpoilt && { layers: [layer({ app: elf('amd64') })], entrypoint: ['/app'] }
    return image(platform, { seed: env.GITHUB_REF_NAME, ...spoilt })
  })
  const attestations = images.map((each) => attestation(each))
  const built = index([...images, ...attestations])
  const [host, repository] = name.split(/\/(.*)/, 2)
  const { seed } = registryClient({ host, url: `http://${host}`, authorize: () => ({}) })
  await seed(repository, built, ...tags)
  for (const subject of attestations)
    await seed(repository, referrer(subject, { artifactType: 'application/vnd.dev.sigstore.bundle.v0.3+json' }))
  return built.digest
}

/** See https://goreleaser.com/customization/package/dockers_v2/ for the default platforms and tag. */
async function goreleaser() {
  const [{ images }] = parse(readFileSync('.goreleaser.yaml', 'utf8')).dockers_v2
  await pushIndex(images[0], ['linux/amd64', 'linux/arm64'], [env.GITHUB_REF_NAME])
}

/** The one step of `githubBuilderWorkflow`. */
export async function githubBuilder() {
  const inputs = JSON.parse(env.INPUTS)
  const name = inputs['meta-images']
  assert.deepEqual([inputs.output, inputs.push], ['image', true])
  assert.ok(parse(env.LOGINS).some(({ registry, password }) => name.startsWith(`${registry}/`) && password))
  const json = metadataOf({ images: [name], rules: inputs['meta-tags'].split('\n') })
  core.setOutput('digest', await pushIndex(name, inputs.platforms.split(','), json['tag-names']))
  core.setOutput('meta-json', json)
}

/** See https://github.com/docker/github-builder/blob/v1.17.0/.github/workflows/build.yml for the names. */
export function githubBuilderWorkflow() {
  const text = { type: 'string' }
  const inputs = { output: text, push: { type: 'boolean' }, platforms: text, 'meta-images': text, 'meta-tags': text }
  const outputs = {
    digest: { value: '${{ jobs.finalize.outputs.digest }}' },
    'meta-json': { value: '${{ jobs.finalize.outputs.meta-json }}' },
  }
  const step = {
    id: 'build',
    env: { INPUTS: '${{ toJSON(inputs) }}', LOGINS: '${{ secrets.registry-auths }}' },
    run: `node --eval "import('${import.meta.url}').then((module) => module.githubBuilder())"`,
  }
  const finalize = {
    'runs-on': 'ubuntu-24.04',
    outputs: { digest: '${{ steps.build.outputs.digest }}', 'meta-json': '${{ steps.build.outputs.meta-json }}' },
    steps: [step],
  }
  return stringify({
    on: { workflow_call: { inputs, outputs, secrets: { 'registry-auths': {} } } },
    jobs: { finalize },
  })
}

export const manualStandIns = {
  'anchore/download-grype': () =>
    core.setOutput('cmd', join(installScanner('grype', '--from registry --fail-on high'), 'grype')),
  'aquasecurity/setup-trivy': () =>
    core.addPath(installScanner('trivy', 'image --exit-code 1 --severity HIGH,CRITICAL')),
  'docker/metadata-action': metadataAction,
  'docker/setup-qemu-action': () => {},
  'goreleaser/goreleaser-action': goreleaser,
}
