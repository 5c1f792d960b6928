import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { test } from 'node:test'
import { parseAllDocuments } from 'yaml'
import { baseImage, folderOf } from '../build/scene.js'
import { realRegistryFor } from '../support/real.js'
import { runCli, succeeds } from '../support/run.js'
import { testData } from '../support/tools.js'
import { goEnv, goModule, hostArchitecture, patience } from './go-module.js'

const importPath = /ko:\/\/[\w./-]+\/(\w+)/g

test("the YAML of projects that use ko resolves, and only the images' values differ", async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  const base = await registry.seed('base', baseImage(`linux/${hostArchitecture}`), '1')
  const names = readdirSync(testData('specs/ko'))
  assert.equal(names.length, 6)
  const texts = names.map((name) =>
    readFileSync(testData('specs/ko', name), 'utf8').replace(importPath, 'ko://example.com/Acme/cmd/$1'),
  )
  const commands = [...new Set([...texts.join('\n').matchAll(importPath)].map(([, name]) => name))]
  const cwd = folderOf(
    Object.fromEntries(names.map((name, at) => [`config/${name}`, texts[at]])),
    goModule(...commands),
  )
  const env = { ...goEnv, KO_DOCKER_REPO: registry.host }
  const resolve = async (path) =>
    succeeds(await runCli(['resolve', '-f', path, '--base', base, '--naming', 'base'], { cwd, env, ...patience }))
      .stdout
  const all = await resolve('config')
  const pins = {}
  for (const name of commands) {
    pins[name] = `${registry.host}/${name}:latest@${(await registry.manifest(name, 'latest')).digest}`
    assert.deepEqual(await registry.missingBelow(name, 'latest'), [])
  }
  const expected = texts.map((text) => text.replace(importPath, (_, name) => pins[name]))
  for (const [at, name] of names.entries()) assert.equal(await resolve(`config/${name}`), expected[at], name)
  const objectsIn = (text) => parseAllDocuments(text).flatMap((document) => document.toJS() ?? [])
  assert.deepEqual(objectsIn(all), expected.flatMap(objectsIn))
})
