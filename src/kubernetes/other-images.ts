import { groupBy } from '../base/collections.ts'
import { hasCode } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { quote } from '../base/text.ts'
import { parseReference } from '../oci/reference.ts'
import type { Field } from './yaml/nodes.ts'
import type { YamlNode } from './yaml/tree.ts'
import { rootsOf, type YamlFile } from './yaml-file.ts'

/** Beside one of these, even a bare word such as `ubuntu` names a container image. */
const containerFields = ['name', 'command', 'args', 'script', 'env', 'imagePullPolicy', 'volumeMounts', 'workingDir']
/** Pictures, and the disk images of virtual machines, such as Google's `debian-cloud/debian-12`. */
const otherKindOfImage =
  /\.(png|jpe?g|gif|svg|webp|ico|iso|img|qcow2|vmdk|ova)$|(^|\/)global\/images\/|^[a-z-]+-cloud\/[\w-]+$/i
/** Argo's fields that hold YAML or JSON as text. */
const embeddingFields = ['podSpecPatch', 'manifest']
const imageField = /(^|[\s{,"'])image["']?\s*:\s*\S/

/** Collects the `image` fields of a file, to warn of those that are not pinned. */
export class OtherImages {
  readonly #file: YamlFile
  /** The last `image` of each map. */
  readonly #images = new Map<YamlNode, YamlNode>()
  readonly #secrets = new Set<YamlNode>()
  readonly #embedding = new Set<YamlNode>()

  constructor(file: YamlFile) {
    this.#file = file
  }

  /** Takes the fields of each map, before those of the maps below it. `parent` holds the map. */
  see({ key, value }: Field, map: YamlNode, parent: YamlNode): void {
    const text = (): string => this.#file.nodes.text(value) ?? ''
    if (key === 'kind' && text() === 'Secret') this.#secrets.add(map)
    // A warning would show a Secret's value.
    if (key === 'image' && !this.#secrets.has(parent)) this.#images.set(map, value)
    if (embeddingFields.includes(key) && imageField.test(text())) this.#embedding.add(value)
  }

  warn(pinned: ReadonlySet<YamlNode>, log: Log): void {
    const file = this.#file
    const { nodes } = file
    if (isCompose(file)) {
      log.warning(`${file.name} is a Compose file, whose images are neither pinned nor verified.`)
      return
    }
    const placeOf = (node: YamlNode): string => file.placeOf(nodes.tree.get(node, 'start'))
    const left = [...this.#images].filter(([, node]) => !pinned.has(node) && !pinned.has(nodes.followed(node)))
    for (const [image, same] of groupBy(left, ([map, node]) => this.#referenceIn(node, map))) {
      if (image === undefined) continue
      const places = `${placeOf(same[0][1])}${same.length > 1 ? ` and ${same.length - 1} more` : ''}`
      const outcome = image.includes('@') ? 'neither checked nor verified' : 'neither pinned nor verified'
      log.warning(
        `${places}: ${quote(image)} is not in the containers of a pod spec or Argo workflow, so it is ${outcome}.`,
      )
    }
    for (const node of this.#embedding)
      log.warning(`${placeOf(node)}: this text names an image, which is neither pinned nor verified.`)
  }

  #referenceIn(node: YamlNode, map: YamlNode): string | undefined {
    const { nodes } = this.#file
    // Helm charts split an image into `repository` and `tag`.
    const repository = nodes.at(node, 'repository')
    const text = nodes.text(repository || node)?.trim()
    if (!text || !isReference(text) || otherKindOfImage.test(text)) return undefined
    if (repository || /[/:@]/.test(text)) return text
    // Istio's placeholder, and YAML's word for no value.
    if (text === 'auto' || text === 'null') return undefined
    return containerFields.some((field) => nodes.at(map, field)) ? text : undefined
  }
}

function isReference(text: string): boolean {
  try {
    parseReference(text)
    return !text.includes('://')
  } catch (error) {
    if (!hasCode(error, 'usage')) throw error
    return false
  }
}

function isCompose(file: YamlFile): boolean {
  const [root = 0] = rootsOf(file)
  const { nodes } = file
  return (
    !nodes.at(root, 'kind') &&
    [...nodes.fields(nodes.at(root, 'services'))].some(({ value }) => nodes.at(value, 'image'))
  )
}
