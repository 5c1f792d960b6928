import { convertWorkflowTemplate, NoOperationTraceWriter, parseWorkflow } from '@actions/workflow-parser'
import { readText } from './documents.js'

const ownWorkflows = { getFileContent: async ({ path }) => ({ name: path, content: readText(path) }) }

/** What GitHub's own parser objects to. It also holds each call against the reusable workflow's inputs and secrets. */
export async function parserFaults(content) {
  const { context, value } = parseWorkflow({ name: 'workflow.yml', content }, new NoOperationTraceWriter())
  if (value) await convertWorkflowTemplate(context, value, ownWorkflows, { fetchReusableWorkflowDepth: 1 })
  return context.errors.getErrors().map(({ message }) => message)
}
