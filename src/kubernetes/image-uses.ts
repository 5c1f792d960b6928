import { StitchError, throwAny } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import type { Platform } from '../oci/platform.ts'
import { isArgoWorkflow, workflowContainers } from './argo.ts'
import { OtherImages } from './other-images.ts'
import { customGroupOf, isInjectedByIstio, isPolicyPattern, isVariable } from './placeholders.ts'
import { canScheduleOn } from './scheduling.ts'
import type { YamlNode } from './yaml/tree.ts'
import type { YamlFile } from './yaml-file.ts'

export const koScheme = 'ko://'

/** A place where YAML names an image. One node may be mentioned by several pods. */
export interface ImageUse {
  /** As written. */
  readonly image: string
  readonly file: YamlFile
  readonly node: YamlNode
  /** The pod spec that starts it and those that it inherits from, or `any` for a `ko://` value elsewhere, or `none` for a volume. */
  readonly pod: readonly YamlNode[] | 'any' | 'none'
  /** Set where a controller will fill it in, so that it cannot be pinned. */
  readonly isVariable: boolean
}

export function placeOfUse({ file, node }: Pick<ImageUse, 'file' | 'node'>): string {
  return file.placeOf(file.nodes.tree.get(node, 'start'))
}

/** Whether the image may have to run on a node of this platform. */
export function runsOn({ file, pod }: ImageUse, platform: Platform): boolean {
  return typeof pod === 'string' ? pod === 'any' : canScheduleOn(file.nodes, pod, platform)
}

const containerLists = ['initContainers', 'containers', 'ephemeralContainers']

/** A value that is still to be searched. */
interface Visit {
  readonly node: YamlNode
  readonly parent: YamlNode
  /** The API group of the custom resource that it is in. */
  readonly group: string | undefined
}

/** The images of Argo workflows, of every pod spec at any depth, so that any kind works, and every `ko://` value. */
export function imageUsesIn(file: YamlFile, objects: Iterable<YamlNode>, log: Log): ImageUse[] {
  const { nodes } = file
  const { tree } = nodes
  const uses: ImageUse[] = []
  const errors: StitchError[] = []
  const otherImages = new OtherImages(file)
  const inWorkflows = new Set<YamlNode>()
  const isVisited = new Uint8Array(tree.size)
  const mayHoldImages = (node: YamlNode): boolean =>
    nodes.isCollection(node)
      ? tree.get(nodes.followed(node), 'link') > 0
      : /ko:|\\/.test(nodes.source(nodes.followed(node)))
  const addUse = (node: YamlNode, pod: ImageUse['pod'], group?: string): void => {
    const image = nodes.text(node)?.trim()
    if (image === undefined) {
      const remedy = 'Write it as host/repository:tag. A template must be rendered first.'
      errors.push(new StitchError('invalid', `${placeOfUse({ file, node })}: this image is not text.`, { remedy }))
      // A patch may leave the image empty, for something else to fill in.
    } else if (image && !(tree.kind(nodes.followed(node)) === 'plain' && /^(~|null|Null|NULL)$/.test(image)))
      uses.push({ image, file, node, pod, isVariable: isVariable(image, group) })
  }
  const searchPod = ({ node: spec, parent, group }: Visit): void => {
    const itemsOf = (key: string): YamlNode[] => nodes.readings(spec, key).flatMap((list) => [...nodes.items(list)])
    for (const container of containerLists.flatMap(itemsOf).filter((item) => !inWorkflows.has(item)))
      for (const image of nodes.readings(container, 'image'))
        if (!isInjectedByIstio(nodes, image, container, parent)) addUse(image, [spec], group)
    for (const volume of itemsOf('volumes'))
      for (const image of nodes.readings(nodes.at(volume, 'image'), 'reference')) addUse(image, 'none', group)
  }
  const searchWorkflow = ({ node, group }: Visit): void => {
    for (const { container, specs } of workflowContainers(nodes, node)) {
      inWorkflows.add(container)
      for (const image of nodes.readings(container, 'image')) addUse(image, specs, group)
    }
  }
  const searchScalar = (node: YamlNode): void => {
    const text = nodes.text(node)?.trim() ?? ''
    if (text.startsWith(koScheme)) addUse(node, 'any')
    else if (/\bko:\/\/\w/.test(text))
      log.warning(`${placeOfUse({ file, node })}: ko:// is only a part of this value, so it is not replaced.`)
  }
  /** What lies below a map. A key that is given again loses its earlier value. */
  function* searchMap(visit: Visit): Iterable<Visit> {
    const values = new Map<string, YamlNode>()
    let [{ group }, isPod, hasKind] = [visit, false, false]
    for (const field of nodes.fields(visit.node)) {
      const { key, value, isMerged } = field
      if (key === 'apiVersion') group ??= customGroupOf(nodes.text(value))
      hasKind ||= key === 'kind'
      isPod ||= key === 'volumes' || containerLists.includes(key)
      otherImages.see(field, visit.node, visit.parent)
      if (mayHoldImages(value)) values.set(isMerged ? `<< ${key}` : key, value)
      else if (!isMerged) values.delete(key)
    }
    if (hasKind && isArgoWorkflow(nodes, visit.node)) searchWorkflow({ ...visit, group })
    if (isPod) searchPod({ ...visit, group })
    for (const [key, node] of values) if (!isPolicyPattern(key, group)) yield { node, parent: visit.node, group }
  }
  function* searchList(items: Iterable<YamlNode>, group: string | undefined): Iterable<Visit> {
    for (const node of items) if (mayHoldImages(node)) yield { node, parent: 0, group }
  }
  // Without recursion, since aliases can lead deeper than the stack.
  const open = [searchList(objects, undefined)[Symbol.iterator]()]
  while (open.length > 0) {
    const step = open.at(-1)?.next()
    if (!step || step.done) {
      open.pop()
      continue
    }
    const node = nodes.followed(step.value.node)
    if (isVisited[node]) continue
    isVisited[node] = 1
    if (!nodes.isCollection(node)) searchScalar(node)
    else
      open.push(
        (tree.kind(node) === 'map'
          ? searchMap({ ...step.value, node })
          : searchList(tree.children(node), step.value.group))[Symbol.iterator](),
      )
  }
  throwAny(errors)
  otherImages.warn(new Set(uses.map(({ node }) => node)), log)
  return uses.sort((a, b) => tree.get(a.node, 'start') - tree.get(b.node, 'start'))
}
