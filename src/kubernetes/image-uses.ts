import { type Alias, isAlias, isNode, isScalar, type Scalar, visit } from 'yaml'
import { StitchError, throwAny } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import type { Platform } from '../oci/platform.ts'
import { Nodes } from './nodes.ts'
import { canScheduleOn } from './scheduling.ts'
import type { Edit, YamlFile } from './yaml-file.ts'

export const koScheme = 'ko://'

/** A place where YAML names an image. One node may be mentioned by several pods. */
export interface ImageUse {
  /** As written. */
  readonly image: string
  /** `FILE:LINE`. */
  readonly place: string
  readonly node: Scalar | Alias
  /** Whether it may have to run on a node of this platform. */
  runsOn(platform: Platform): boolean
}

const containerLists = ['initContainers', 'containers', 'ephemeralContainers']

/**
 * The images of every pod spec at any depth, so that any kind of resource works, and every `ko://` value.
 * What `removals` take out does not count.
 */
export function imageUsesIn(file: YamlFile, removals: readonly Edit[], log: Log): ImageUse[] {
  const nodes = new Nodes(file)
  const uses: ImageUse[] = []
  const errors: StitchError[] = []
  const offsetOf = (node: unknown): number => (isNode(node) && node.range?.[0]) || 0
  const isRemoved = (node: unknown): boolean =>
    removals.some(({ start, end }) => start <= offsetOf(node) && offsetOf(node) < end)
  const addUse = (node: unknown, runsOn: ImageUse['runsOn']): void => {
    if (!isNode(node)) return
    const [image, place] = [nodes.text(node)?.trim(), file.placeOf(offsetOf(node))]
    if (image === undefined || !(isScalar(node) || isAlias(node))) {
      const remedy = 'Write it as host/repository:tag. A template must be rendered first.'
      errors.push(new StitchError('invalid', `${place}: this image is not text.`, { remedy }))
      // A patch may leave the image empty, for something else to fill in.
    } else if (image && !isNull(node)) uses.push({ image, place, node, runsOn })
  }
  for (const document of file.documents) {
    visit(document, {
      Map(_key, spec) {
        const fields = nodes.fields(spec)
        if (![...containerLists, 'volumes'].some((list) => fields.has(list)) || isRemoved(spec)) return
        for (const container of containerLists.flatMap((list) => nodes.items(fields.get(list))))
          addUse(nodes.at(container, 'image'), (platform) => canScheduleOn(nodes, spec, platform))
        for (const volume of nodes.items(fields.get('volumes')))
          addUse(nodes.at(volume, 'image', 'reference'), () => false)
      },
      Scalar(key, node) {
        const text = nodes.text(node)?.trim() ?? ''
        if (key === 'key' || !text.includes(koScheme) || isRemoved(node)) return
        if (text.startsWith(koScheme)) addUse(node, () => true)
        else if (/\bko:\/\/\w/.test(text))
          log.warning(`${file.placeOf(offsetOf(node))}: ko:// is only a part of this value, so it is not replaced.`)
      },
    })
  }
  throwAny(errors)
  return uses.sort((a, b) => offsetOf(a.node) - offsetOf(b.node))
}

function isNull(node: Scalar | Alias): boolean {
  return isScalar(node) && node.type === 'PLAIN' && /^(~|null|Null|NULL)$/.test(String(node.value))
}
