import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { exampleFiles, readText, readYaml, tokensIn } from '../support/workflows/documents.js'
import { isOwnAction } from '../support/workflows/faults.js'
import { inputsOf } from '../support/workflows/values.js'

const action = readYaml('action.yml')
const page = readText('docs/reference/workflows.md')
const sorted = (names) => [...names].sort()

/** The names in the first column of the tables headed `kind`, from the rows that apply to the workflow. */
function documented(kind, file) {
  return tokensIn(page, 'table')
    .filter(({ header }) => header[0].text === kind)
    .flatMap(({ rows }) => rows)
    .filter(([, where]) => where.text === 'both' || where.text === file)
    .flatMap(([names]) => names.tokens.filter(({ type }) => type === 'codespan').map(({ text }) => text))
}

const workflows = {
  publish: { command: 'create', ownDefaults: { verify: true }, leftOut: [] },
  // `check` runs every rule anyway, and uploads nothing.
  check: { command: 'check', ownDefaults: {}, leftOut: ['verify', 'chunk-size'] },
}

for (const [id, { command, ownDefaults, leftOut }] of Object.entries(workflows)) {
  describe(`${id}.yml`, () => {
    const workflow = readYaml(`.github/workflows/${id}.yml`)
    const declared = workflow.on.workflow_call
    const job = workflow.jobs[id]
    const own = job.steps.filter(isOwnAction)
    const { uses } = own[0]
    const passed = Object.assign({}, ...own.map((step) => step.with))
    const wanted = inputsOf(command).filter((name) => !leftOut.includes(name))

    test('keeps the name of its one job, which branch rules know, and cannot skip it', () => {
      assert.deepEqual(Object.keys(workflow.jobs), [id])
      assert.deepEqual([job.name, job.if, job['continue-on-error']], [undefined, undefined, undefined])
    })

    test("inherits the caller's permissions, and runs the action of its own commit", () => {
      assert.deepEqual([workflow.permissions, job.permissions, uses], [undefined, undefined, '$/.'])
    })

    test(`passes on every input of ${command} under its own name`, () => {
      const lacking = wanted.filter((name) => !new RegExp(`\\{\\{ (inputs|secrets)\\.${name} `).test(passed[name]))
      assert.deepEqual(lacking, [])
    })

    test("has the action's defaults", () => {
      for (const [name, { type, default: given }] of Object.entries(declared.inputs)) {
        if (!wanted.includes(name)) continue
        const theirs = String(action.inputs[name].default)
        const expected = /^(true|false)$/.test(theirs) ? ['boolean', theirs === 'true'] : ['string', undefined]
        assert.deepEqual([name, type, given], [name, expected[0], ownDefaults[name] ?? expected[1]])
      }
    })

    test('uses each input and secret, and hands on each output under its own name', () => {
      for (const kind of ['inputs', 'secrets']) {
        for (const name of Object.keys(declared[kind]))
          assert.match(JSON.stringify(job), new RegExp(`${kind}\\.${name}(?![\\w-])`))
      }
      for (const [name, { value }] of Object.entries(declared.outputs)) {
        assert.equal(value, `\${{ jobs.${id}.outputs.${name} }}`)
        assert.match(job.outputs[name], new RegExp(`steps\\.\\w+\\.outputs\\.${name} `))
        assert.deepEqual([...new Set(job.outputs[name].match(/(?<=\.outputs\.)[\w-]+/g))], [name])
      }
    })

    for (const [kind, key] of Object.entries({ Input: 'inputs', Secret: 'secrets', Output: 'outputs' })) {
      test(`has exactly the ${key} that the docs list`, () => {
        assert.deepEqual(sorted(documented(kind, `${id}.yml`)), sorted(Object.keys(declared[key])))
      })
    }
  })
}

test('the docs link to every example', () => {
  const links = tokensIn(page, 'link').map(({ href }) => href)
  for (const path of exampleFiles()) assert.ok(links.includes(`../../${path}`), path)
})

const stepsIn = (id) => readYaml(`.github/workflows/${id}.yml`).jobs[id].steps

test('both workflows log in by the same steps', () => {
  const logins = (id) => stepsIn(id).filter((step) => step.if?.includes('outputs.identities'))
  assert.equal(logins('publish').length, 8)
  assert.deepEqual(logins('check'), logins('publish'))
})

test("Docker Hub's login lasts as long as the job may by default", () => {
  const { env } = stepsIn('publish').find((step) => step.env?.DOCKERHUB_OIDC_CONNECTIONID)
  const { inputs } = readYaml('.github/workflows/publish.yml').on.workflow_call
  assert.equal(env.DOCKERHUB_OIDC_EXPIREIN, inputs['timeout-minutes'].default * 60)
})

test('the workflow installs the cosign that the tests run', () => {
  const installer = stepsIn('publish').find(({ uses }) => uses?.startsWith('sigstore/cosign-installer@'))
  assert.equal(installer.with['cosign-release'], /\/cmd\/cosign@(\S+)/.exec(readText('.ci/install-tools'))[1])
})

test('the step that writes the tags connects as the first does, and takes nothing else', () => {
  const [first, { with: last }] = stepsIn('publish').filter(isOwnAction)
  const ofEveryCommand = inputsOf('list').filter((name) => inputsOf('upload').includes(name))
  const { finish: _finish, ...passed } = last
  assert.deepEqual(passed, Object.fromEntries(ofEveryCommand.map((name) => [name, first.with[name]])))
})
