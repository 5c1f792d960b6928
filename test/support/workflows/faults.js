import { parse } from 'yaml'
import { OWN_ACTION, OWN_REPOSITORY, readYaml, reusableFiles, SETUP_ACTION } from './documents.js'
import { parserFaults } from './parser.js'
import { valueFaults } from './values.js'

const action = readYaml('action.yml')
const setup = readYaml(`${SETUP_ACTION}/action.yml`)
const reusable = new Map(
  reusableFiles().flatMap((path) =>
    [`${OWN_REPOSITORY}/${path}@v1`, `./${path}`].map((name) => [name, readYaml(path)]),
  ),
)

export const isOwnAction = ({ uses }) => [OWN_ACTION, '$/.', './'].includes(uses)
export const stepsOf = ({ jobs }) => Object.values(jobs).flatMap(({ steps = [] }) => steps)

/** A fault for each `PREFIX.NAME` in a part of a workflow whose name is not a key of `known`. */
function unknownNames(part, prefix, known = {}) {
  const pattern = new RegExp(`(?<![\\w.-])${prefix.replaceAll('.', '\\.')}(?:\\.|\\[')([\\w-]+)`, 'g')
  return [...JSON.stringify(part).matchAll(pattern)]
    .filter(([, name]) => !(name in known))
    .map(([, name]) => `${prefix}.${name} does not exist.`)
}

function misnamed({ uses = '' }) {
  const isRight = uses === OWN_ACTION || reusable.has(uses) || !uses.includes('oci-stitch')
  return isRight ? [] : [`${uses} is neither the action nor one of its workflows.`]
}

async function stepFaults(step, job) {
  if (step.run?.includes('${{')) return ['An expression is spliced into a script. Pass it through `env`.']
  const isSetup = step.uses === `$/${SETUP_ACTION}`
  if (!isOwnAction(step) && !isSetup) return misnamed(step)
  const { inputs, outputs } = isSetup ? setup : action
  const unknown = Object.keys(step.with ?? {}).filter((name) => !(name in inputs))
  return [
    ...unknown.map((name) => `The action has no input ${name}.`),
    ...(isSetup ? [] : await valueFaults(step.with ?? {})),
    ...(step.id ? unknownNames(job, `steps.${step.id}.outputs`, outputs) : []),
  ]
}

async function callFaults(job, called) {
  const { inputs } = called.on.workflow_call
  const mistyped = Object.entries(job.with ?? {}).filter(
    ([name, value]) =>
      inputs[name].type !== 'string' && typeof value !== inputs[name].type && !String(value).includes('${{'),
  )
  const { command } = stepsOf(called).find(isOwnAction).with
  return [
    ...mistyped.map(([name]) => `The input ${name} takes a ${inputs[name].type}.`),
    ...(job.secrets === 'inherit'
      ? ['`secrets: inherit` does not reach the workflow of another owner. Pass each by name.']
      : await valueFaults({ ...job.with, ...job.secrets, command })),
  ]
}

async function jobFaults([id, job], workflow) {
  const called = reusable.get(job.uses)
  const outputs = called?.on.workflow_call.outputs ?? job.outputs
  const found = await Promise.all([
    called ? callFaults(job, called) : misnamed(job),
    ...(job.steps ?? []).map((step) => stepFaults(step, job)),
    // A job with no outputs may be the outline of one that a snippet leaves out.
    ...(outputs ? ['needs', 'jobs'].map((context) => unknownNames(workflow, `${context}.${id}.outputs`, outputs)) : []),
  ])
  return found.flat()
}

/** All that is wrong with the text of a workflow. */
export async function workflowFaults(text) {
  const refused = await parserFaults(text)
  if (refused.length > 0) return refused
  const workflow = parse(text)
  const declared = workflow.on.workflow_call
  const found = await Promise.all([
    ...Object.entries(workflow.jobs).map((entry) => jobFaults(entry, workflow)),
    ...(declared ? ['inputs', 'secrets'].map((kind) => unknownNames(workflow.jobs, kind, declared[kind])) : []),
  ])
  return found.flat()
}
