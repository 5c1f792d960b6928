import assert from 'node:assert/strict'
import { test } from 'node:test'
import { parseAllDocuments } from 'yaml'
import { folderOf } from '../build/scene.js'
import { fails, runAction, succeeds } from '../support/run.js'
import { pod, scene } from './scene.js'

/** `image` stands wherever a container image does, and `other` where the same text is something else. */
const everyForm = (image, other) => `# Grüße 🙂 ${other}
%YAML 1.1
---
kind: CronJob
metadata:
  annotations: {image: ${other}}
defaults: &defaults {image: ${image}}
spec:
  jobTemplate:
    spec:
      template:
        spec:
          initContainers:
            -   image:    '${image}'   # ${other}
          containers:
            - &first
              image: &shared "${image}"
              env: [{name: A, value: ${other}}]
            - *first
            - <<: *defaults
            - image: *shared
            - image: !!str ${image}
            - image: >- # ${other}
                ${image}
            - image: |
                ${image}

            - {name: flow, image: ${image}}
            - name: patch-without-image
            - image: null
          ephemeralContainers: [{"image":"${image}"}]
          volumes:
            - image: {reference: ${image}}
...
---
---
kind: List
items:
- kind: Rollout
  spec: {anything: {containers: [{image: ${image}}]}}
- kind: ConfigMap
  data:
    image: ${other}
    pod.yaml: |
      containers:
      - image: ${other}
- kind: CustomResourceDefinition
  spec: {properties: {containers: {items: {properties: {image: {type: string}}}}}}`

test('only the images change, in every form that YAML has for them', async (t) => {
  const { web, pinned, resolve, registry } = await scene(t)
  const { stdout } = succeeds(await resolve({ 'a.yaml': everyForm(web, web) }))
  assert.equal(stdout, everyForm(pinned, web))
  assert.equal(registry.requests.filter(({ kind }) => kind === 'manifest').length, 1)
  assert.equal(succeeds(await resolve({ 'a.yaml': stdout })).stdout, stdout)
})

test('a file keeps its encoding, its byte-order mark and its line ends', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const spellings = [
    (text) => Buffer.from(`\uFEFF${text}`),
    (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
    (text) => Buffer.from(text, 'utf16le'),
    (text) => Buffer.from(text.replaceAll('\n', '\r')),
  ]
  await Promise.all(
    spellings.map(async (spell) => {
      const { stdout } = succeeds(
        await resolve({}, ['-f', '-'], { stdin: spell(everyForm(web, web)), encoding: 'buffer' }),
      )
      assert.deepEqual(stdout, spell(everyForm(pinned, web)))
    }),
  )
})

test('an anchor that is no image stays, and its alias is pinned', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const text = (value) => `metadata: {annotations: {a: &it ${web}}}\nspec: {containers: [{image: ${value}}]}\n`
  assert.equal(succeeds(await resolve({ 'a.yaml': text('*it') })).stdout, text(pinned))
})

test('no tag is latest, a digest stays, and JSON may use escapes', async (t) => {
  const { registry, content, web, pinned, resolve } = await scene(t)
  const name = `${registry.host}/web`
  const json = (...images) => `{\n\t"containers": [${images.map((image) => `{"image": "${image}"}`)}]\n}`
  const [byDigest, staleTag] = [`${name}@${content.digest}`, `${name}:gone@${content.digest}`]
  const { stdout } = succeeds(await resolve({ 'a.json': json(name, byDigest, staleTag, web.replace('/', '\\/')) }))
  assert.equal(stdout, json(`${name}:latest@${content.digest}`, byDigest, staleTag, pinned))
})

test('several files become one stream, and a folder gives only its own', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const files = {
    'k8s/1.json': '{"kind": "A"}',
    'k8s/2.yml': Buffer.from(`\uFEFF${pod(web)}`, 'utf16le'),
    'k8s/3.yaml': '---\nkind: B',
    'k8s/4.yaml': '',
    'k8s/README.md': '{{',
    'k8s/more/5.yaml': 'kind: C\n',
  }
  const { stdout, stderr } = succeeds(await resolve(files, ['k8s', 'k8s/3.yaml', '-'], { stdin: 'kind: D\n' }))
  assert.equal(stdout, `---\n{"kind": "A"}\n---\n${pod(pinned)}---\nkind: B\n---\nkind: D\n`)
  assert.match(stderr, /To read subfolders too, write k8s\/\*\*/)
  const deep = succeeds(await resolve(files, ['k8s/**'])).stdout
  assert.deepEqual(
    parseAllDocuments(deep).map((document) => document.get('kind')),
    ['A', 'Pod', 'B', 'C'],
  )
})

test('whatever is wrong names its file and line, and nothing is printed', async (t) => {
  const { registry, web, resolve } = await scene(t)
  const cases = [
    [`${pod(web)}---\na: 1\n\tb: 2\n`, /a\.yaml:8: this is not valid YAML/],
    [`${pod(web)}   name: web\n`, /a\.yaml:6: this is not valid YAML/],
    [`{{- if .Values.on }}\n${pod(web)}`, /a\.yaml:1: this is not valid YAML/],
    [`${pod(web)}note: "open\n---\n"`, /a\.yaml:6: .*a quote is not closed/],
    [`a: ${'['.repeat(5000)}`, /nests more than 1000 deep/],
    ['a: &a {<<: *a}', /merge keys 100 deep/],
    [pod('*gone'), /a\.yaml:5: .*alias has no anchor/],
    [pod('{{ .Values.image }}'), /a\.yaml:5: this image is not text/],
    [pod(`${registry.host}/web:$TAG`), /a\.yaml:5: .* is not an image reference/],
    [pod(`${registry.host}/Web:1.0`), /a\.yaml:5: Kubernetes does not take/],
    [`${pod(`${web}x`)}---\n${pod(`${web}y`)}`, /a\.yaml:5: .*1\.0x.*a\.yaml:11: .*1\.0y/s],
    [Buffer.from('name: Gr\xfc\xdfe', 'latin1'), /a\.yaml is neither UTF-8 nor UTF-16/],
    [Buffer.alloc(16 * 1024 * 1024 + 1, '#'), /past the limit of 16 MiB/],
  ]
  await Promise.all(
    cases.map(async ([text, pattern]) => {
      const { code, stdout } = fails(await resolve({ 'a.yaml': text }), pattern)
      assert.deepEqual([code, stdout], [1, ''])
    }),
  )
  fails(await resolve({}, ['gone.yaml']), /There is no gone\.yaml/)
  fails(await resolve({}, []), /no document in standard input/)
})

test('an error quotes nothing of the YAML, which may be a Secret', async (t) => {
  const { resolve } = await scene(t)
  const values = ['>hunter2', '|hunter2', '[a]]hunter2', '!hunter2!', '!hunter2!x', '"a"hunter2', '*hunter2']
  const files = Object.fromEntries(values.map((value, at) => [`${at}.yaml`, `kind: Secret\npassword: ${value}\n`]))
  const { stderr } = fails(await resolve(files))
  for (const name of Object.keys(files)) assert.ok(stderr.includes(`${name}:2: this is not valid YAML`), name)
  assert.doesNotMatch(stderr, /hunter2/)
})

test("the action's log shows the YAML as text in any encoding, so that secrets in it are masked", async (t) => {
  const { web, pinned } = await scene(t)
  const text = `\uFEFF${pod(web)}password: hunter2\n`.replaceAll('\n', '\r\n')
  const cwd = folderOf({ 'a.yaml': Buffer.from(text, 'utf16le') })
  const { log } = succeeds(await runAction({ command: 'resolve', yaml: 'a.yaml', 'github-token': 'hunter2' }, { cwd }))
  assert.ok(log.includes(`${pod(pinned)}password: ***`), log)
})

test('a file whose directive follows a comment can come after another', async (t) => {
  const { resolve, web, pinned } = await scene(t)
  const { stdout } = succeeds(await resolve({ 'a.yaml': pod(web), 'b.yaml': `# b\n\n%YAML 1.1\n---\n${pod(web)}` }))
  assert.equal(stdout, `${pod(pinned)}...\n# b\n\n%YAML 1.1\n---\n${pod(pinned)}`)
})
