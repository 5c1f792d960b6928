import { normalizePlatform, type Platform } from '../oci/platform.ts'
import { meets, type Requirement } from './selector.ts'
import type { Nodes } from './yaml/nodes.ts'
import type { YamlNode } from './yaml/tree.ts'

const requiredTerms = ['nodeAffinity', 'requiredDuringSchedulingIgnoredDuringExecution', 'nodeSelectorTerms']

/**
 * Whether a pod may land on a node of this platform. Of a node's labels only its os and architecture are known. A field
 * is taken from the first of `specs` that has it.
 */
export function canScheduleOn(nodes: Nodes, specs: readonly YamlNode[], platform: Platform): boolean {
  const field = (key: string): YamlNode => specs.map((spec) => nodes.at(spec, key)).find(Boolean) ?? 0
  const { os, architecture } = normalizePlatform(platform)
  const labels = new Map(
    ['kubernetes.io', 'beta.kubernetes.io'].flatMap((domain): [string, string][] => [
      [`${domain}/os`, os],
      [`${domain}/arch`, architecture],
    ]),
  )
  const allows = (requirement: Requirement): boolean => !labels.has(requirement.key) || meets(labels, requirement)
  const selected = [...nodes.labels(field('nodeSelector'))].every(([key, value]) =>
    allows({ key, operator: 'In', values: [value] }),
  )
  const terms = [...nodes.items(nodes.at(field('affinity'), ...requiredTerms))].map((term) =>
    [...nodes.items(nodes.at(term, 'matchExpressions'))].map((expression) => ({
      key: nodes.text(nodes.at(expression, 'key')) ?? '',
      operator: nodes.text(nodes.at(expression, 'operator')) ?? '',
      values: [...nodes.items(nodes.at(expression, 'values'))].map((value) => nodes.text(value) ?? ''),
    })),
  )
  return selected && (terms.length === 0 || terms.some((term) => term.every(allows)))
}

/** Whether a node can run an image: it has the same CPU, at the same level or a later one, and the same Windows build. */
export function canRun(nodePlatform: Platform, imagePlatform: Platform): boolean {
  const [node, image] = [normalizePlatform(nodePlatform), normalizePlatform(imagePlatform)]
  const level = ({ variant = '' }: Platform): number => Number(variant.replace(/^v/, ''))
  const [nodeBuild, imageBuild] = [node, image].map((each) => each['os.version']?.split('.')[2])
  return (
    node.os === image.os &&
    node.architecture === image.architecture &&
    (!image.variant || node.variant === image.variant || level(image) <= level(node)) &&
    (!nodeBuild || !imageBuild || nodeBuild === imageBuild)
  )
}
