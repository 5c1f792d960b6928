import assert from 'node:assert/strict'
import { test } from 'node:test'
import { fails, succeeds } from '../support/run.js'
import { newKey } from '../support/trust/signatures.js'
import { pod, scene } from './scene.js'

const argo = (kind, spec) => `apiVersion: argoproj.io/v1alpha1\nkind: ${kind}\nspec: ${spec}\n`

test('every container of an Argo workflow is pinned, also in a CronWorkflow and inside another resource', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  function documents(image) {
    const one = `{image: "${image}"}`
    const templates = [
      `{name: a, container: ${one}, sidecars: [${one}], initContainers: [${one}]}`,
      `{name: b, script: ${one}}`,
      `{name: c, containerSet: {containers: [${one}]}}`,
      `{name: d, steps: [[{inline: {dag: {tasks: [{inline: {script: ${one}}}]}}}]]}`,
    ]
    const spec = `{templateDefaults: {container: ${one}}, executorPlugins: [{spec: {sidecar: {container: ${one}}}}], templates: [${templates}]}`
    return [
      ...['Workflow', 'WorkflowTemplate', 'ClusterWorkflowTemplate'].map((kind) => argo(kind, spec)),
      argo('CronWorkflow', `{workflowSpec: ${spec}}`),
      argo('Sensor', `{resource: {apiVersion: argoproj.io/v1alpha1, kind: Workflow, spec: ${spec}}}`),
    ].join('---\n')
  }
  const { stdout, stderr } = succeeds(await resolve({ 'a.yaml': documents(web) }))
  assert.equal(stdout, documents(pinned))
  assert.doesNotMatch(stderr, /warning/)
})

test("a workflow's images are verified, and its variables are reported", async (t) => {
  const { web, resolve } = await scene(t)
  const running = (image) => ({ 'a.yaml': argo('Workflow', `{templates: [{script: {image: "${image}"}}]}`) })
  fails(await resolve(running(web), ['a.yaml', '--signer', newKey().line]), /a\.yaml:3: .*signature/s)
  assert.match(succeeds(await resolve(running('{{inputs.parameters.image}}'))).stderr, /filled in by a controller/)
})

test("a template runs on the nodes that it chooses, or else its caller's, or else the workflow's", async (t) => {
  const { old, resolve } = await scene(t)
  const on = (architecture) => (architecture ? `nodeSelector: {kubernetes.io/arch: ${architecture}},` : '')
  function run(template, caller, workflow) {
    const containers = `container: {image: "${old}"}, initContainers: [{image: "${old}"}]`
    const templates = `[{name: main, ${on(caller)} steps: [[{template: job}]]}, {name: job, ${on(template)} ${containers}}]`
    const files = { 'a.yaml': argo('Workflow', `{${on(workflow)} templates: ${templates}}`) }
    return resolve(files, ['a.yaml', '--platform', 'linux/amd64,linux/arm64'])
  }
  succeeds(await run('amd64', 'arm64', 'arm64'))
  succeeds(await run('', 'amd64', 'arm64'))
  succeeds(await run('', '', 'amd64'))
  fails(await run('', '', ''), /would not run on linux\/arm64/)
})

test('any other image that looks like a reference stays, with a warning', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const warned = [
    ['kind: Task\nspec: {steps: [{name: a, image: ubuntu}, {name: b, image: ubuntu}]}', /:2 and 1 more: "ubuntu"/],
    [
      'kind: Prometheus\nspec: {image: quay.io/acme/prom:v3}',
      /"quay.io\/acme\/prom:v3" .* neither pinned nor verified/,
    ],
    [`kind: Cluster\nspec: {image: "${pinned}"}`, /neither checked nor verified/],
    ['kind: HelmRelease\nspec: {values: {image: {repository: acme/chart, tag: "1"}}}', /"acme\/chart"/],
    [argo('Application', '{valuesObject: {container: {image: acme/values}}}'), /"acme\/values"/],
    [argo('Workflow', `{podSpecPatch: '{"containers":[{"image":"acme/patch"}]}'}`), /this text names an image/],
  ]
  const text = warned.map(([document]) => `${document}\n`).join('---\n')
  const { stdout, stderr } = succeeds(await resolve({ 'a.yaml': text }))
  assert.equal(stdout, text)
  for (const [, message] of warned) assert.match(stderr, message)
  assert.equal(stderr.match(/warning: a\.yaml/g).length, warned.length)

  const quiet = [
    `${pod(`&same "${web}"`)}  other: {image: *same}`,
    'kind: PersistentVolume\nspec: {rbd: {pool: kube, image: disk-1}}',
    'kind: Instance\nspec: {image: projects/debian-cloud/global/images/family/debian-12, disk: {image: debian-cloud/debian-12}}',
    'kind: Page\nitems: [{image: icons/logo.png}, {image: "https://example.com/logo"}, {image: /srv/disk}, {image: {}}]',
    'kind: Secret\nstringData: {image: "user:hunter2"}',
    'kind: Task\nspec: {steps: [{name: a, image: $(params.image)}, {name: b, image: null}]}',
    'apiVersion: kyverno.io/v1\nkind: Policy\nspec: {pattern: {containers: [{image: acme/app}]}}',
  ]
  assert.doesNotMatch(succeeds(await resolve({ 'a.yaml': quiet.join('\n---\n') })).stderr, /warning/)
})
