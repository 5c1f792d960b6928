import type { YamlNode } from './yaml/tree.ts'

// Values that stand where an image does, and are no references.

import type { Nodes } from './yaml/nodes.ts'

/** Kubernetes' own workloads are in groups with no dot. */
export function customGroupOf(apiVersion: string | undefined): string | undefined {
  return /^([^/]+\.[^/]+)\//.exec(apiVersion ?? '')?.[1]
}

/** A Kyverno policy describes in the shape of a pod what pods must look like. */
export function isPolicyPattern(key: string, group: string | undefined): boolean {
  return (key === 'pattern' || key === 'anyPattern') && /(^|\.)kyverno\.io$/.test(group ?? '')
}

/** Istio replaces `auto` when it injects its proxy. `pod` holds the metadata and the spec. */
export function isInjectedByIstio(nodes: Nodes, image: YamlNode, container: YamlNode, pod: YamlNode): boolean {
  if (nodes.text(image) !== 'auto') return false
  const keys = ['annotations', 'labels'].flatMap((field) => [...nodes.labels(nodes.at(pod, 'metadata', field)).keys()])
  return (
    /^istio-/.test(nodes.text(nodes.at(container, 'name')) ?? '') ||
    keys.some((key) => /^(inject|sidecar)\.istio\.io\//.test(key))
  )
}

/**
 * A custom resource may hold its controller's variables and wildcards, as Argo's, Tekton's and Kyverno's do. Helm's
 * `{{ .Values }}` and a shell's `${NAME}` were meant to be filled in earlier, and stay faults.
 */
export function isVariable(image: string, group: string | undefined): boolean {
  if (!group) return false
  if (image.includes('${')) return group === 'template.openshift.io' || group === 'kro.run'
  return /\{\{(?!-?\s*(\$?\.(Values|Chart|Release)\b|include |template ))|\$\(|^[(!]|[*?]/.test(image)
}
