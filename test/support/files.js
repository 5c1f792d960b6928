// Layouts and archives for tests, made and read without the product's code.
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { digestOf, tar, walk, writeLayout } from './images.js'
import { runCli, succeeds, tempDir, tempFile } from './run.js'

export const NAME = 'org.opencontainers.image.ref.name'
export const FULL_NAME = 'io.containerd.image.name'
export const blobPath = ({ digest }) => `blobs/${digest.replace(':', '/')}`

/** `{path: bytes}` of every file below a folder. */
export function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile())
  return Object.fromEntries(paths.sort().map((path) => [path.replaceAll('\\', '/'), readFileSync(join(folder, path))]))
}

/** The files of a layout of `{name: content}`, or of an array of unnamed content. */
export const layoutFiles = (contents) => filesIn(writeLayout(tempDir(), contents))

/** The files of a layout whose catalogue has exactly these `[content, fields of its entry]`. */
export function catalogueFiles(entries) {
  const manifests = entries.map(([content, fields]) => ({ ...content.descriptor, ...fields }))
  const files = layoutFiles(entries.map(([content]) => content))
  return { ...files, 'index.json': JSON.stringify({ schemaVersion: 2, manifests }) }
}

/** The files of `docker save` before Docker 25, for `{repoTag: image}`. */
export function savedFiles(images) {
  const files = {}
  const manifest = Object.entries(images).map(([tag, { config, layers }]) => {
    const Config = `${config.digest.slice(7)}.json`
    const Layers = layers.map(({ diffId }) => `${diffId.slice(7)}/layer.tar`)
    files[Config] = config.bytes
    for (const [at, path] of Layers.entries()) files[path] = layers[at].tar
    return { Config, RepoTags: [tag], Layers }
  })
  return { ...files, 'manifest.json': JSON.stringify(manifest) }
}

export const without = (files, ...paths) =>
  Object.fromEntries(Object.entries(files).filter(([path]) => !paths.includes(path)))

/** Writes a tar archive of the files (see `tar`), and returns its path. */
export const archiveOf = (files, name = 'image.tar') => tempFile(name, tar(files))

/** `{path: bytes}` of the files in a plain ustar archive. */
export function untar(bytes) {
  const files = {}
  const field = (at, length) => bytes.toString('utf8', at, at + length).replace(/\0.*/s, '')
  for (let at = 0; bytes[at]; ) {
    const size = Number.parseInt(field(at + 124, 12), 8)
    if (field(at + 156, 1) === '0') files[field(at, 100)] = bytes.subarray(at + 512, at + 512 + size)
    at += 512 + Math.ceil(size / 512) * 512
  }
  return files
}

export const entriesOf = (files) => JSON.parse(files['index.json']).manifests

/** `{name: digest}` of the catalogue's named entries. */
export const namesOf = (files) =>
  Object.fromEntries(
    entriesOf(files).flatMap(({ annotations, digest }) => (annotations?.[NAME] ? [[annotations[NAME], digest]] : [])),
  )

/** The digests of the content's manifests and blobs that the files lack, or hold with other bytes. */
export const lacking = (files, content) =>
  walk(content)
    .flatMap((each) => [each, ...each.blobs])
    .filter((each) => digestOf(files[blobPath(each)] ?? '', each.digest.split(':')[0]) !== each.digest)
    .map(({ digest }) => digest)

/** The outputs of a command line that must succeed. */
export const outputsOf = async (args, options) =>
  JSON.parse(succeeds(await runCli([...args, '--json'], options)).stdout)
