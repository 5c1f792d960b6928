import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { test } from 'node:test'
import { runCli } from '../support/run.js'
import { testData } from '../support/tools.js'

/** The rule that rightly fails, by the start of the image's name. Every other image is sound. */
const unsound = {
  // No image, or none that can be read.
  'docker-save/no-manifest.tar': 'invalid-manifest',
  'docker-save/skopeo-two-images.tar.xz': 'invalid-manifest',
  'layouts/ggcr-test-index@sha256:32589985': 'invalid-manifest',
  // Exported with one platform of eleven.
  'oci-tar/containerd-hello-world': 'missing-content',
  // A size that is off by one, and a Docker manifest that is listed as OCI's.
  'layouts/containers-image-multi@sha256:0dc27f36': 'invalid-manifest',
  'layouts/ggcr-test-index@sha256:05f95b26': 'invalid-manifest',
  'layouts/ggcr-test-index@sha256:2b29a2b8': 'invalid-manifest',
}

const STARTING = ['wrong-binary', 'cannot-start', 'missing-library', 'platform-drift']

/** Test images that were made without a base, and so do lack their entrypoint. */
const withoutEntrypoint = {
  'docker-save/jib.tar': 'java',
  'docker-save/legacy-jib': 'java',
  'layouts/apko': '/bin/sh',
  ...Object.fromEntries(
    ['6fe828b3', '7ceb9b6b', 'dfae8f42'].map((hex) => [`layouts/regclient-testrepo@sha256:${hex}`, 'sh']),
  ),
}

/** These hold two images for one platform, so one must be named. */
const picks = { 'bazel-bundle.tar': ':test_image_2', 'symlinked-layer.tar': ':bazel/v1/tarball:test_image_3' }

const namesIn = (folder) =>
  readdirSync(testData('images', folder)).map((name) => `${folder}/${name}${picks[name] ?? ''}`)

function rootsOf(layout) {
  const { manifests } = JSON.parse(readFileSync(testData('images', layout, 'index.json'), 'utf8'))
  return [...new Set(manifests.map(({ digest }) => `${layout}@${digest}`))]
}

async function check(name, ...flags) {
  const location = `${name.includes('@') ? 'oci:' : name.includes(':') ? 'docker-archive:' : ''}${testData('images')}/${name}`
  const { code, stdout } = await runCli(['check', location, '--json', ...flags])
  const { findings } = JSON.parse(stdout)
  return {
    code,
    findings,
    failed: [...new Set(findings.filter(({ level }) => level === 'error').map(({ rule }) => rule))],
  }
}

for (const name of [...namesIn('docker-save'), ...namesIn('oci-tar'), ...namesIn('layouts').flatMap(rootsOf)]) {
  const rule = Object.entries(unsound).find(([start]) => name.startsWith(start))?.[1]
  test(`${name.slice(0, 60)} ${rule ? `fails by ${rule}` : 'passes'}`, async () => {
    const { code, failed, findings } = await check(name)
    const objections = findings.filter((each) => each.level !== 'notice' && STARTING.includes(each.rule))
    const lacks = Object.entries(withoutEntrypoint).find(([start]) => name.startsWith(start))?.[1]
    assert.deepEqual(
      [...new Set(objections.map(({ level, message }) => `${level} ${/"(.*)" is not/.exec(message)?.[1]}`))],
      lacks ? [`warning ${lacks}`] : [],
    )
    assert.deepEqual([code, failed], rule ? [1, [rule]] : [0, []])
  })
}

test("Docker's hello-world for arm64 is decided, and is wrong as amd64", async () => {
  const name = 'docker-save/docker25-hello-world.tar'
  assert.deepEqual((await check(name)).findings, [])
  assert.deepEqual((await check(`${name} set-platform=linux/amd64`)).failed, ['wrong-binary'])
})

test("BuildKit's own attestations are told apart", async () => {
  const required = '--require-attestations=provenance,sbom'
  assert.deepEqual((await check('layouts/buildkit-attestations', required)).failed, [])
  const { findings } = await check('layouts/buildkit-sbom-only', required, '--rule=wrong-binary=off')
  assert.deepEqual(
    findings.map(({ message }) => message.split(':')[0]),
    ['linux/amd64 has no attestation of the kind provenance', 'linux/arm64 has no attestation of the kind provenance'],
  )
})
