// Docs show parts of workflows. GitHub's parser takes only whole ones.
import { parseAllDocuments, stringify } from 'yaml'
import { OWN_ACTION, readYaml } from './documents.js'

const actionInputs = Object.keys(readYaml('action.yml').inputs)

const isMap = (value) => typeof value === 'object' && value !== null && !Array.isArray(value)
const hasAny = (value, ...keys) => isMap(value) && keys.some((key) => key in value)
const isJob = (value) =>
  hasAny(value, 'steps', 'runs-on', 'strategy', 'needs') || /\/workflows\/.*\.ya?ml/.test(value?.uses)
const isStep = (value) => hasAny(value, 'uses', 'run')
const ofSteps = (steps) => ({ jobs: { fragment: { steps } } })

function asWorkflow(value) {
  if (Array.isArray(value)) return value.some(isStep) ? ofSteps(value) : undefined
  // Kubernetes objects and manifest-tool specs share keys with the action's inputs.
  if (!isMap(value) || hasAny(value, 'apiVersion', 'kind', 'manifests')) return undefined
  if (hasAny(value, 'jobs', 'on')) return value
  if (isJob(value)) return { jobs: { fragment: value } }
  if (isStep(value)) return ofSteps([value])
  if (hasAny(value, 'with')) return ofSteps([{ uses: OWN_ACTION, ...value }])
  if (Object.values(value).some(isJob)) return { jobs: value }
  if (hasAny(value, 'permissions')) return value
  return hasAny(value, ...actionInputs) ? ofSteps([{ uses: OWN_ACTION, with: value }]) : undefined
}

function complete({ on = 'push', jobs = { fragment: {} }, ...rest }) {
  const awaited = Object.values(jobs).flatMap((job) => job?.needs ?? [])
  const all = { ...Object.fromEntries(awaited.map((id) => [id, {}])), ...jobs }
  const filled = Object.entries(all).map(([id, job]) => [
    id,
    job?.uses ? job : { 'runs-on': 'ubuntu-24.04', steps: [{ run: 'true' }], ...job },
  ])
  return { on, ...rest, jobs: Object.fromEntries(filled) }
}

/** The text of a whole workflow around a snippet, or undefined if it is other YAML. Throws if that cannot be told. */
export function wrapSnippet(text) {
  const [document] = parseAllDocuments(text)
  if (document?.errors.length) throw document.errors[0]
  const value = document?.toJS()
  if (hasAny(value, 'on') && hasAny(value, 'jobs')) return text
  const workflow = asWorkflow(value)
  if (workflow) return stringify(complete(workflow), { lineWidth: 0 })
  if (/^[\s-]*(uses|with|run):/m.test(text)) throw new Error('This is neither a workflow nor jobs, steps or inputs.')
  return undefined
}
