import * as v from 'valibot'
import { collect } from '../../base/bytes.ts'
import type { Extent } from '../../base/fs.ts'
import { isRecord, withLowerCaseKeys } from '../../base/json.ts'
import { enforce, limits } from '../../base/limits.ts'
import { once } from '../../base/tasks.ts'
import { count, quote } from '../../base/text.ts'
import { parseConfig } from '../../oci/config.ts'
import { conform, type Descriptor, descriptorSchema, maybe } from '../../oci/descriptor.ts'
import { corruptError, type Digest, digestOf, hasDigest, isDigest } from '../../oci/digest.ts'
import { serialize } from '../../oci/manifest.ts'
import { isForeignLayerType, mediaTypes } from '../../oci/media-types.ts'
import { skopeoFolderError } from '../location.ts'
import type { RunContext } from '../stores.ts'
import { extentInMemory, FileStore, type ImageFile, type NamedEntry } from './file-store.ts'
import { type FileTree, malformed, readJson } from './file-tree.ts'
import { fullForm } from './names.ts'
import { SavedLayers } from './saved-layers.ts'

/** Go reads keys in any case, and Jib relies on it. */
const savedImageSchema = v.pipe(
  v.unknown(),
  v.transform((item) => (isRecord(item) ? withLowerCaseKeys(item) : item)),
  v.object({
    config: v.string(),
    repotags: maybe(v.array(v.string())),
    layers: maybe(v.array(v.string())),
    layersources: maybe(v.record(v.string(), descriptorSchema)),
  }),
)

export type SavedImage = v.InferOutput<typeof savedImageSchema>

export async function readSavedImages(tree: FileTree): Promise<SavedImage[] | undefined> {
  const json = await readJson(tree, 'manifest.json')
  if (json === undefined) return undefined
  if (isRecord(json) && json.schemaVersion) throw skopeoFolderError(tree.label)
  const images = conform(v.array(savedImageSchema), json ?? [], (problem) => malformed(tree, 'manifest.json', problem))
  enforce(limits.manifests, images.length, `manifest.json in ${tree.label}`)
  return images
}

/** What `docker save` writes. It has no manifests, so each image gets one of OCI's when it is first asked for. */
export class SavedStore extends FileStore implements ImageFile {
  readonly #tree: FileTree
  readonly #layers: SavedLayers
  readonly #content = new Map<Digest, Extent>()
  readonly #namedEntries: NamedEntry[]

  constructor(name: string, tree: FileTree, images: readonly SavedImage[], context: RunContext) {
    super(name, tree.path)
    this.#tree = tree
    this.#layers = new SavedLayers(context)
    this.#namedEntries = images.flatMap((image) => {
      const describe = once(() => this.#convert(image))
      const names = (image.repotags ?? []).filter(Boolean).map((tag) => ({ name: tag, fullName: fullForm(tag) }))
      return (names.length > 0 ? names : [undefined]).map((tag): NamedEntry => ({ name: tag, role: 'image', describe }))
    })
  }

  protected async find(digest: Digest): Promise<Extent | undefined> {
    return this.#content.get(digest)
  }

  async namedEntries(): Promise<NamedEntry[]> {
    return this.#namedEntries
  }

  async #convert({ config: path, layers: paths = [], layersources = {} }: SavedImage): Promise<Descriptor> {
    const description = `The config ${quote(path)} in ${this.#tree.label}`
    const bytes = await collect((await this.#file(path)).read(), limits.config, description)
    const [, hex] = /(?:^|[/:])([0-9a-f]{64})(?:\.json)?$/.exec(path) ?? []
    if (hex && !hasDigest(bytes, `sha256:${hex}`))
      throw corruptError(description, `its content has the digest ${digestOf(bytes)}`)
    const diffIds = parseConfig(bytes, description).rootfs?.diff_ids ?? []
    if (diffIds.length !== paths.length || !diffIds.every(isDigest))
      throw corruptError(description, `its diff IDs do not fit the ${count(paths.length, 'layer')} in manifest.json`)
    const layers = await Promise.all(diffIds.map((id, at) => this.#layer(paths[at] ?? '', id, layersources[id])))
    const config = this.#add(mediaTypes.ociConfig, bytes)
    const manifest = { schemaVersion: 2, mediaType: mediaTypes.ociManifest, config, layers }
    return this.#add(mediaTypes.ociManifest, Buffer.from(serialize(manifest)))
  }

  async #layer(path: string, diffId: Digest, source: Descriptor | undefined): Promise<Descriptor> {
    if (source?.urls?.length && isForeignLayerType(source.mediaType)) {
      const asOci = 'vnd.oci.image.layer.nondistributable.v1.tar+gzip'
      return { ...source, mediaType: source.mediaType.replace('vnd.docker.image.rootfs.foreign.diff.tar.gzip', asOci) }
    }
    const description = `The layer ${quote(path)} in ${this.#tree.label}`
    const { descriptor, content } = await this.#layers.convert(await this.#file(path), diffId, description)
    this.#content.set(descriptor.digest, content)
    return descriptor
  }

  #add(mediaType: string, bytes: Uint8Array): Descriptor {
    const digest = digestOf(bytes)
    this.#content.set(digest, extentInMemory(bytes))
    return { mediaType, digest, size: bytes.length }
  }

  async #file(path: string): Promise<Extent> {
    const file = await this.#tree.find(path)
    if (!file) throw malformed(this.#tree, 'manifest.json', `it names ${quote(path)}, which is not there`)
    return file
  }
}
