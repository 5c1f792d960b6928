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
import { exec, tool } from '../tools.js'
import { manualStandIns } from './manual-stand-ins.js'
import { folderOfScripts } from './programs.js'

const { env } = process
const input = core.getInput
const pairs = (items) => Object.fromEntries(items.map((item) => item.split(/=(.*)/, 2)))
const dockerConfig = () => join(env.RUNNER_TEMP, 'docker')

function logins() {
  const file = join(dockerConfig(), 'config.json')
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).auths : {}
}

/** Like the originals, it needs a login in the same job. The registry that stands for ghcr.io is open, as if by the job's token. */
function repositoryClient(name) {
  const [host, repository] = name.split(/\/(.*)/, 2)
  const login = logins()[host]
  assert.ok(login || host === env.OPEN_REGISTRY, `This job has not logged in to ${host}.`)
  const authorize = () => (login ? { authorization: `Basic ${login.auth}` } : {})
  return { repository, ...registryClient({ host, url: `http://${host}`, authorize }) }
}

/** The original gets a password by itself for Amazon ECR, and for Docker Hub with a connection. */
function passwordless({ registry, username }) {
  if (registry.includes('.dkr.ecr.') && env.AWS_ROLE) return { username: 'AWS', password: env.AWS_ROLE }
  return env.DOCKERHUB_OIDC_CONNECTIONID ? { username, password: env.DOCKERHUB_OIDC_CONNECTIONID } : {}
}

function login() {
  const single = { registry: input('registry'), username: input('username'), password: input('password') }
  const auths = logins()
  for (const item of parse(input('registry-auth')) ?? [single]) {
    const { username, password } = item.password ? item : passwordless(item)
    assert.ok(username && password, 'Username and password required')
    if (input('registry-auth')) core.setSecret(password)
    const auth = btoa(`${username}:${password}`)
    // A connection is for Docker Hub by name, so the registry that stands for it is told apart here.
    auths[(env.DOCKERHUB_OIDC_CONNECTIONID && env.HUB_REGISTRY) || item.registry] = { auth }
    core.info(`Logged in to ${item.registry} as ${username}, with ${[...password].reverse().join('')} backwards`)
  }
  mkdirSync(dockerConfig(), { recursive: true })
  writeFileSync(join(dockerConfig(), 'config.json'), JSON.stringify({ auths }))
  core.exportVariable('DOCKER_CONFIG', dockerConfig())
}

/** The variable ARM64_BUILD spoils that platform's build: `fails`, or `wrong-binary`. Returns the digest. */
async function buildImage({ platform, target, tag, output }) {
  const fault = platform === 'linux/arm64' && env.ARM64_BUILD
  assert.notEqual(fault, 'fails', 'The build failed.')
  const spoilt = fault === 'wrong-binary' && { layers: [layer({ app: elf('amd64') })], entrypoint: ['/app'] }
  const built = attested(image(platform, { labels: pairs(core.getMultilineInput('labels')), seed: target, ...spoilt }))
  const { type, dest, name: outputName } = pairs(output.split(','))
  if (type === 'oci') {
    await exec('tar', ['-cf', dest, '-C', writeLayout(tempDir(), [built]), 'oci-layout', 'index.json', 'blobs'])
  } else {
    const [, name = outputName, ...tags] = /^(.*):(.*)$/.exec(tag) ?? []
    const { repository, seed } = repositoryClient(name)
    await seed(repository, built, ...tags)
  }
  return built.digest
}

async function build() {
  const [platform, target, tag, output] = ['platforms', 'target', 'tags', 'outputs'].map((name) => input(name))
  core.setOutput('digest', await buildImage({ platform, target, tag, output }))
}

async function bake() {
  const { '*.platform': platform, '*.tags': tag, '*.output': output = '' } = pairs(core.getMultilineInput('set'))
  const metadata = {}
  for (const target of input('targets').split(/,\s*/))
    metadata[target] = { 'containerimage.digest': await buildImage({ platform, target, tag, output }) }
  core.setOutput('metadata', JSON.stringify(metadata, null, 2))
}

/** The real cosign, with the key COSIGN_KEY_FILE in place of the job's identity, and no log. SIGNING=fails fails its second call. */
function installCosign() {
  const sign = `${tool('cosign')} "$@" --key "$COSIGN_KEY_FILE" --use-signing-config=false --tlog-upload=false`
  const spoil = 'if [ "${SIGNING:-}" = fails ]; then mkdir "$RUNNER_TEMP/signed-once"; fi'
  core.addPath(folderOfScripts({ cosign: `${spoil}\nCOSIGN_PASSWORD= exec ${sign}` }, env.RUNNER_TEMP))
}

const required = (...names) => names.map((name) => input(name, { required: true })).join()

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
  assert.notEqual(env.SIGNING, 'fails', 'The attestation failed.')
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
  'actions/setup-node': () => {},
  'actions/upload-artifact': upload,
  'aws-actions/configure-aws-credentials': () =>
    core.exportVariable('AWS_ROLE', required('role-to-assume', 'aws-region')),
  'azure/login': () => {
    assert.notEqual(Boolean(input('subscription-id')), core.getBooleanInput('allow-no-subscriptions'))
    core.exportVariable('AZURE_LOGIN', required('client-id', 'tenant-id'))
  },
  'docker/bake-action': bake,
  'google-github-actions/auth': () =>
    core.setOutput(input('token_format'), required('workload_identity_provider', 'service_account')),
  'sigstore/cosign-installer': installCosign,
  'docker/build-push-action': build,
  'docker/login-action': login,
  'docker/setup-buildx-action': () => {},
  ...manualStandIns,
}
