import { programFor } from './binaries.js'
import { blob, manifestOf, mediaTypes } from './content.js'
import { layer } from './layer.js'

const DOCKER_TYPES = { [mediaTypes.ociLayer]: mediaTypes.dockerLayer, [mediaTypes.ociTar]: mediaTypes.dockerTar }

function parsePlatform(platform) {
  if (typeof platform !== 'string') return platform
  const [, os, version, architecture, variant] = platform.match(/^([^/(]+)(?:\((.*)\))?\/([^/]+)(?:\/(.+))?$/)
  return { architecture, os, ...(version && { 'os.version': version }), ...(variant && { variant }) }
}

function defaultLayer(platform, seed, algorithm) {
  const [program, note] = platform.os === 'windows' ? ['Files/app.exe', 'Files/seed.txt'] : ['app', 'seed.txt']
  return layer({ [program]: programFor(platform), [note]: JSON.stringify([platform, seed]) }, { algorithm })
}

/**
 * An image for `os/arch[/variant]`, `windows(VERSION)/arch` or a platform object, with `platform`, `config` (a blob
 * with `json`) and `layers`. Without `layers` it holds its entrypoint, `/app` or `C:\app.exe`; with them it has an
 * entrypoint only if one is given. `config` overrides top-level fields of the config, but never `platform`.
 */
export function image(platformText = 'linux/amd64', options = {}) {
  const { labels, cmd, env, workingDir, user, volumes, docker, annotations, algorithm, seed } = options
  const platform = parsePlatform(platformText)
  const layers = options.layers ?? [defaultLayer(platform, seed, algorithm)]
  const program = platform.os === 'windows' ? 'C:\\app.exe' : '/app'
  const entrypoint = options.entrypoint ?? (options.layers ? undefined : [program])
  const json = {
    ...platform,
    config: {
      Env: env,
      Entrypoint: entrypoint,
      Cmd: cmd,
      WorkingDir: workingDir,
      Labels: labels,
      User: user,
      Volumes: volumes,
    },
    rootfs: { type: 'layers', diff_ids: layers.map((each) => each.diffId ?? each.digest) },
    history: layers.map(() => ({ created_by: `COPY . / # ${seed ?? 'default'}` })),
    ...options.config,
  }
  const config = blob(json, docker ? mediaTypes.dockerConfig : mediaTypes.ociConfig, { algorithm })
  config.json = JSON.parse(config.bytes)
  const manifest = {
    schemaVersion: 2,
    mediaType: docker ? mediaTypes.dockerManifest : mediaTypes.ociManifest,
    config: config.descriptor,
    layers: layers.map(({ descriptor }) => ({
      ...descriptor,
      mediaType: (docker && DOCKER_TYPES[descriptor.mediaType]) || descriptor.mediaType,
    })),
    annotations,
  }
  const blobs = [config, ...layers.filter((each) => !each.foreign)]
  return { ...manifestOf(manifest, { blobs, algorithm }), platform, config, layers }
}

/**
 * An index. A child is content, or `{content, ...fields}` to override its entry (`platform` may be text, and
 * `undefined` removes a field). Options: `annotations`, `docker`, `artifactType`, `subject` (content), `algorithm`.
 */
export function index(children, { annotations, docker, artifactType, subject, algorithm } = {}) {
  const listed = children.map((child) => (child.content ? child : { content: child }))
  const manifests = listed.map(({ content, ...overrides }) => {
    const entry = { ...content.descriptor, annotations: content.entryAnnotations, platform: content.platform }
    Object.assign(entry, overrides)
    return { ...entry, platform: parsePlatform(entry.platform) }
  })
  const mediaType = docker ? mediaTypes.dockerList : mediaTypes.ociIndex
  return manifestOf(
    { schemaVersion: 2, mediaType, artifactType, manifests, subject: subject?.descriptor, annotations },
    { children: listed.map(({ content }) => content), algorithm },
  )
}
