// Where Argo Workflows keeps its containers: https://argo-workflows.readthedocs.io/en/latest/fields/

import { groupBy } from '../base/collections.ts'
import { customGroupOf } from './placeholders.ts'
import type { Nodes } from './yaml/nodes.ts'
import type { YamlNode } from './yaml/tree.ts'

const kinds = ['Workflow', 'WorkflowTemplate', 'ClusterWorkflowTemplate', 'CronWorkflow']

export interface WorkflowContainer {
  readonly container: YamlNode
  /** What may say on which nodes it runs, the nearest first. */
  readonly specs: readonly YamlNode[]
}

/** Argo CD has the same group, and the Helm values of an Application may look like a workflow's containers. */
export function isArgoWorkflow(nodes: Nodes, object: YamlNode): boolean {
  const textOf = (key: string): string => nodes.text(nodes.at(object, key)) ?? ''
  return kinds.includes(textOf('kind')) && customGroupOf(textOf('apiVersion')) === 'argoproj.io'
}

/** A container is given once for each template that calls its own, because it inherits the caller's choice of nodes. */
export function* workflowContainers(nodes: Nodes, workflow: YamlNode): Iterable<WorkflowContainer> {
  const spec = nodes.at(workflow, 'spec', 'workflowSpec') || nodes.at(workflow, 'spec')
  const defaults = nodes.at(spec, 'templateDefaults')
  const templates = new Set([...nodes.items(nodes.at(spec, 'templates')), defaults])
  const calls: { caller: YamlNode; callee: YamlNode | string | undefined }[] = []
  // An inline template joins the set, and is searched in its turn.
  for (const caller of templates) {
    for (const step of stepsOf(nodes, caller)) {
      const inline = nodes.at(step, 'inline')
      if (inline) templates.add(inline)
      calls.push({ caller, callee: inline || nodes.text(nodes.at(step, 'template')) })
    }
  }
  const callsTo = groupBy(calls, ({ callee }) => callee)
  for (const template of templates) {
    const name = nodes.text(nodes.at(template, 'name')) ?? ''
    const callers = (callsTo.get(template) ?? callsTo.get(name))?.map(({ caller }) => caller)
    const containers = containersOf(nodes, template)
    for (const caller of new Set(callers ?? [0]))
      for (const container of containers) yield { container, specs: [template, defaults, caller, spec] }
  }
  for (const plugin of nodes.items(nodes.at(spec, 'executorPlugins')))
    yield { container: nodes.at(plugin, 'spec', 'sidecar', 'container'), specs: [spec] }
}

/** `steps` is a list of lists. */
function stepsOf(nodes: Nodes, template: YamlNode): YamlNode[] {
  const lists = [...nodes.items(nodes.at(template, 'steps')), nodes.at(template, 'dag', 'tasks')]
  return lists.flatMap((list) => [...nodes.items(list)])
}

function containersOf(nodes: Nodes, template: YamlNode): YamlNode[] {
  const lists = [
    ...nodes.readings(template, 'initContainers'),
    ...nodes.readings(template, 'sidecars'),
    ...nodes.readings(nodes.at(template, 'containerSet'), 'containers'),
  ]
  const single = [...nodes.readings(template, 'container'), ...nodes.readings(template, 'script')]
  return [...single, ...lists.flatMap((list) => [...nodes.items(list)])]
}
