// What act runs in place of other people's actions. Each does the part of its original that the workflows rely on.
import assert from 'node:assert/strict'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import * as core from '@actions/core'
import picomatch from 'picomatch'
import { parse } from 'yaml'
import { attested, elf, image, layer, referrer, writeLayout } from '../images.js'
import { registryClient } from '../real/client.js'
import { tempDir } from '../temp.js'
import { exec } from '../tools.js'

const { env } = process
const input = core.getInput
const pairs = (items) => Object.fromEntries(items.map((item) => item.split(/=(.*)/, 2)))
const dockerConfig = () => join(env.RUNNER_TEMP, 'docker')

function logins() {
  const file = join(dockerConfig(), 'config.json')
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).auths : {}
}

/** Like the originals, it needs a login in the same job. */
function repositoryClient(name) {
  const [host, repository] = name.split(/\/(.*)/, 2)
  const login = logins()[host]
  assert.ok(login, `This job has not logged in to ${host}.`)
  const authorize = () => ({ authorization: `Basic ${login.auth}` })
  return { repository, ...registryClient({ host, url: `http://${host}`, authorize }) }
}

function login() {
  const single = { registry: input('registry'), username: input('username'), password: input('password') }
  const auths = logins()
  for (const { registry, username, password } of parse(input('registry-auth')) ?? [single]) {
    assert.ok(username && password, 'Username and password required')
    auths[registry] = { auth: btoa(`${username}:${password}`) }
  }
  mkdirSync(dockerConfig(), { recursive: true })
  writeFileSync(join(dockerConfig(), 'config.json'), JSON.stringify({ auths }))
  core.exportVariable('DOCKER_CONFIG', dockerConfig())
}

/** The variable ARM64_BUILD spoils that platform's build: `fails`, or `wrong-binary`. */
async function build() {
  const platform = input('platforms')
  const fault = platform === 'linux/arm64' && env.ARM64_BUILD
  assert.notEqual(fault, 'fails', 'The build failed.')
  const spoilt = fault === 'wrong-binary' && { layers: [layer({ app: elf('amd64') })], entrypoint: ['/app'] }
  const built = attested(image(platform, { labels: pairs(core.getMultilineInput('labels')), ...spoilt }))
  const output = pairs(input('outputs').split(','))
  if (output.type === 'oci') {
    await exec('tar', ['-cf', output.dest, '-C', writeLayout(tempDir(), [built]), 'oci-layout', 'index.json', 'blobs'])
  } else {
    const [, name = output.name, ...tags] = /^(.*):(.*)$/.exec(input('tags')) ?? []
    const { repository, seed } = repositoryClient(name)
    await seed(repository, built, ...tags)
  }
  core.setOutput('digest', built.digest)
}

function metadata() {
  const version = env.GITHUB_REF_NAME.slice(1)
  const names = [version, version.replace(/\.\d+$/, ''), 'latest']
  const tags = core.getMultilineInput('images').flatMap((repository) => names.map((name) => `${repository}:${name}`))
  const labels = { 'org.opencontainers.image.licenses': '', 'org.opencontainers.image.version': version }
  const lines = Object.entries(labels).map((pair) => pair.join('='))
  const annotations = lines.map((line) => `${env.DOCKER_METADATA_ANNOTATIONS_LEVELS ?? 'manifest'}:${line}`)
  core.setOutput('tags', tags.join('\n'))
  core.setOutput('labels', lines.join('\n'))
  core.setOutput('json', { tags, 'tag-names': names, labels, annotations })
}

function upload() {
  const [path, folder] = [input('path'), join(env.ARTIFACT_STORE, input('name'))]
  mkdirSync(folder)
  cpSync(path, statSync(path).isDirectory() ? folder : join(folder, basename(path)), { recursive: true })
}

/** No match is no error, and a single match gets no folder of its own. */
function download() {
  const names = readdirSync(env.ARTIFACT_STORE).filter((name) => picomatch(input('pattern'))(name))
  const isFlat = names.length === 1 || input('merge-multiple') === 'true'
  for (const name of names)
    cpSync(join(env.ARTIFACT_STORE, name), join(input('path'), isFlat ? '' : name), { recursive: true })
}

async function attest() {
  const { repository, manifest, seed } = repositoryClient(input('subject-name'))
  const { digest, mediaType, bytes } = await manifest(repository, input('subject-digest'))
  const subject = { digest, descriptor: { mediaType, digest, size: bytes.length } }
  if (core.getBooleanInput('push-to-registry'))
    await seed(repository, referrer(subject, { artifactType: 'application/vnd.dev.sigstore.bundle.v0.3+json' }))
  core.setOutput('attestation-url', 'https://github.example/attestations/1')
}

export const standIns = {
  'actions/attest': attest,
  'actions/download-artifact': download,
  'actions/upload-artifact': upload,
  'docker/build-push-action': build,
  'docker/login-action': login,
  'docker/metadata-action': metadata,
  'docker/setup-buildx-action': () => {},
}
