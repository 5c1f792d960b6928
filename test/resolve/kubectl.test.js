// What kubectl takes and YAML 1.2 does not, and values that only look like images.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { baseImage, pull } from '../build/scene.js'
import { index } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { newKey } from '../support/trust/signatures.js'
import { pod, scene } from './scene.js'

const json = (image, name = 'a') =>
  JSON.stringify({ kind: 'Pod', metadata: { labels: { name } }, spec: { containers: [{ image }] } }, null, '\t')

const forms = {
  'a quote that closes level with its key': (image) =>
    `${pod(image)}    args: ["\n      echo hi\n    "]\n  - command: 'a\nb'\n    image: ${image}\n`,
  'brackets with no indentation': (image) => `spec:\n  containers: [\n{image: ${image}, args: [a\nb]}, # c\n]\n`,
  'a comment with no blank before it': (image) =>
    `spec:\n  containers:\n  - args: [a]#c\n    name: "\\'"#c\n    image: ${image}\n---#c\n${pod(image)}`,
  'a key given twice, of which the last counts': (image) =>
    `${pod('gone:1')}    image: ${image}\nold: {containers: [{image: gone:2}]}\nold: 1\n`,
  'a merge that follows the key that it overrides': (image) => `base: &b {image: ${image}}\n${pod(image)}    <<: *b\n`,
  'an anchor in a value that is overridden': (image) => `a: &s {containers: [{image: ${image}}]}\na: 1\nspec: *s\n`,
  'an alias as a key, and a block level with its key': (image) =>
    `a: &k containers\nb:\n|\n text\nspec:\n  *k:\n  - image: ${image}\n`,
  'a line that ends at NEL': (image) => `containers: # c\u0085- image: ${image}\n`,
  'JSON objects one after another': (image) => `${json(image)}\n${json(image)}${json(image)}\n`,
  'JSON, and then YAML': (image) => `${json(image)}\n${pod(image)}`,
}

for (const [name, form] of Object.entries(forms)) {
  test(`only the images change in ${name}`, async (t) => {
    const { web, pinned, resolve } = await scene(t)
    const { stdout, stderr } = succeeds(await resolve({ 'a.yaml': form(web) }))
    assert.equal(stdout, form(pinned))
    assert.doesNotMatch(stderr, /warning/)
  })
}

test('JSON objects stay apart among other files, and stay JSON under a selector', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const files = { 'a.json': ['a', 'b', 'c'].map((name) => json(web, name)).join(''), 'b.yaml': 'kind: B\n' }
  const [a, b, c] = ['a', 'b', 'c'].map((name) => json(pinned, name))
  assert.equal(succeeds(await resolve(files)).stdout, `---\n${a}\n---\n${b}\n---\n${c}\n---\nkind: B\n`)
  assert.equal(succeeds(await resolve(files, ['a.json', '-l', 'name!=b'])).stdout, a + c)
})

test('what kubectl passes over after an object is left as it is, with a warning', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const text = (image) => `  kind: A\nspec: {containers: [{image: gone:1}]}\n---\n${pod(image)}`
  const { stdout, stderr } = succeeds(await resolve({ 'a.yaml': text(web) }))
  assert.equal(stdout, text(pinned))
  assert.match(stderr, /a\.yaml:2: the object has ended before this line/)
})

test("Istio's auto and Kyverno's patterns stay, and a container that a policy adds is pinned", async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const text = (image) => `metadata: {annotations: {inject.istio.io/templates: gateway}}
spec: {containers: [{name: proxy, image: auto}, {image: ${image}}]}
---
spec: {containers: [{name: istio-proxy, image: auto}]}
---
apiVersion: kyverno.io/v1
spec:
  rules:
  - validate: {pattern: {spec: {containers: [{image: "*@*"}]}}}
  - validate: {anyPattern: [{spec: {containers: [{image: "gone:1"}]}}]}
  - mutate: {patchStrategicMerge: {spec: {containers: [{image: ${image}}]}}}
`
  const { stdout, stderr } = succeeds(await resolve({ 'a.yaml': text(web) }))
  assert.equal(stdout, text(pinned))
  assert.doesNotMatch(stderr, /warning/)
  fails(await resolve({ 'a.yaml': pod('"*@*"') }), /a\.yaml:5: /)
})

test("a controller's variable stays with a warning, fails under signers, and is a fault in a pod", async (t) => {
  const { resolve } = await scene(t)
  const custom = (image) => ({ 'a.yaml': `apiVersion: argoproj.io/v1alpha1\n${pod(JSON.stringify(image))}` })
  for (const image of ['{{inputs.parameters.image}}', 'app:$(params.tag)']) {
    const { stdout, stderr } = succeeds(await resolve(custom(image)))
    assert.equal(stdout, custom(image)['a.yaml'])
    assert.match(stderr, /a\.yaml:6: .* is filled in by a controller, and is not pinned/)
    fails(await resolve(custom(image), ['a.yaml', '--signer', newKey().line]), /its signature cannot be verified/)
    fails(await resolve({ 'a.yaml': pod(JSON.stringify(image)) }), /must be rendered/)
  }
  for (const image of ['{{ .Values.image }}', `app:$\{TAG}`]) fails(await resolve(custom(image)), /must be rendered/)
})

test('finding no image warns, and a Compose file is called one', async (t) => {
  const { web, resolve } = await scene(t)
  const compose = `services:\n  web:\n    image: ${web}\n    volumes: [./a:/a]\n`
  assert.match(succeeds(await resolve({ 'a.yaml': compose })).stderr, /a Compose file.*No image was found/s)
  assert.match(succeeds(await resolve({ 'a.yaml': 'kind: Service\n' })).stderr, /No image was found/)
  assert.doesNotMatch(succeeds(await resolve({ 'a.yaml': 'kind: Service\n', 'b.yaml': pod(web) })).stderr, /warning/)
})

test('a path from the YAML file to a Node.js app is built and replaced', async (t) => {
  const { registry, resolve } = await scene(t)
  const base = registry.seed('base', index([baseImage('linux/amd64')]), '1')
  const service = (folder, name) => ({
    [`${folder}/app/package.json`]: { json: { name } },
    [`${folder}/app/index.js`]: name,
    [`${folder}/k8s/pod.yaml`]: pod('../app'),
  })
  const flags = ['one/k8s', 'two/k8s', '--base', base, '--repository', `${registry.host}/apps`]
  fails(await resolve({ ...service('one', 'same'), ...service('two', 'same') }, flags), /would both go to/)
  fails(
    await resolve({ ...service('one', 'shop'), 'two/k8s/pod.yaml': pod('../gone') }, flags),
    /two\/k8s\/pod.yaml:5: .*no package.json/,
  )
  assert.deepEqual(registry.writes(), [])
  const files = { ...service('one', 'shop'), ...service('two', 'cart') }
  const { stdout } = succeeds(await resolve(files, flags))
  const [shop, cart] = ['shop', 'cart'].map(
    (name) => `${registry.host}/apps/${name}:latest@${registry.manifest(`apps/${name}`, 'latest').digest}`,
  )
  assert.equal(stdout, `${pod(shop)}---\n${pod(cart)}`)
  assert.match((await pull(registry, 'apps/cart:latest')).config.config.Entrypoint[1], /index\.js$/)
  const { images } = JSON.parse(succeeds(await resolve(files, [...flags, '--json'])).stdout)
  assert.deepEqual(images, { '../app': shop, '../app (two/k8s/pod.yaml)': cart })
})
