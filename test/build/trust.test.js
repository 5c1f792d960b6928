import assert from 'node:assert/strict'
import { test } from 'node:test'
import { pod } from '../resolve/scene.js'
import { elf } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { createInstance, WORKFLOW_LINE } from '../support/trust/instance.js'
import { newKey, signIn } from '../support/trust/signatures.js'
import { baseImage, folderOf, scene, standInGo } from './scene.js'

const key = newKey()
const [sign] = Object.values(signIn)

test('in build, signers vouch for the base, also under join', async (t) => {
  const { registry, baseContent, build, run } = await scene(t, { app: elf('amd64') })
  const args = ['--file', 'app:/app', '--platform', 'linux/amd64', '--signer', key.line]
  const { stdout } = fails(await build([...args, '--json']), /untrusted.*base:v1/)
  assert.equal(JSON.parse(stdout).findings[0].rule, 'untrusted')
  fails(await run(['build', '--dry-run', ...args]), /scratch has none/)
  assert.deepEqual(registry.writes(), [])
  sign(registry, 'base', baseContent, key)
  const joined = succeeds(await build([...args, '--join', 'run-1', '--join-wait', '0s']))
  assert.equal(succeeds(await build(args)).stdout, joined.stdout)
})

test('under join, no step of build asks for signatures on the slots, and every step of create does', async (t) => {
  const { registry, baseContent, build, run } = await scene(t, { 'app-amd64': elf('amd64') })
  const instance = await createInstance()
  sign(registry, 'base', baseContent, await instance.signer())
  const trust = ['--signer', WORKFLOW_LINE, '--trusted-root', instance.rootFile]
  const shared = ['--platform', 'linux/amd64', '--join', 'run-1', '--join-wait', '0s', ...trust]
  fails(await build(shared), /The `join` is not complete/)
  const job = succeeds(await build([...shared, '--file', 'app-{arch}:/app']))
  const last = succeeds(await build(shared))
  assert.match(job.stdout, /app@sha256:/)
  assert.equal(last.stdout, job.stdout)
  for (const { stderr } of [job, last]) assert.match(stderr, /images that the jobs built are not checked/)
  fails(await run(['create', '-t', `${registry.host}/app:1`, ...shared]), /There is no trusted signature/)
})

test('in resolve, they vouch for each image, and for the base of a ko:// one', async (t) => {
  const { registry, base, baseContent, cwd, run } = await scene(t, { 'main.go': 'package main\n' })
  const web = baseImage('linux/amd64', { seed: 'web' })
  folderOf({ 'a.yaml': `${pod(registry.seed('web', web, '1'))}---\n${pod('ko://.')}` }, cwd)
  const env = { ...standInGo().env, KO_DOCKER_REPO: registry.host }
  const resolve = () => run(['resolve', 'a.yaml', '--base', base, '--signer', key.line], { env })
  assert.equal(fails(await resolve(), /a\.yaml:5: .*web:1.*a\.yaml:11: .*base:v1/s).stdout, '')
  assert.deepEqual(registry.writes(), [])
  sign(registry, 'base', baseContent, key)
  sign(registry, 'web', web, key)
  assert.ok(succeeds(await resolve()).stdout.includes(`web:1@${web.digest}`))
})
