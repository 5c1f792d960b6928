// Each contender does one job, `{images, tags, registries}`, in its quickest ordinary way.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'yaml'
import { PLATFORMS } from '../../test/performance/workloads.js'
import { tempDir, tempFile } from '../../test/support/temp.js'
import { tool } from '../../test/support/tools.js'
import { measureAction, measureTool } from './measure.js'

const repeated = (flag, values) => values.flatMap((value) => [flag, value])
const bare = (reference) => reference.split(':').at(-1)
export const shellLine = (words) => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ')

/** For a tool that writes one tag a command: the first command, then all the others at once. */
function thenAtOnce(name, first, others, options) {
  if (others.length === 0) return measureTool(name, first, options)
  const [head, ...rest] = [first, ...others].map((args) => shellLine([tool(name), ...args]))
  return measureTool('sh', ['-ec', `${head}; ${rest.join(' & ')} & wait`], options)
}

/** buildx speaks plain HTTP to localhost unless its builder's configuration says otherwise. No builder is started. */
function buildxEnv(registries) {
  const folder = tempDir()
  const noDaemon = `unix://${join(folder, 'absent.sock')}`
  const toml = registries.map(({ host }) => `[registry."${host}"]\nhttp = false\n`).join('')
  const node = { Name: 'bench0', Endpoint: noDaemon, Files: { 'buildkitd.toml': btoa(toml) } }
  mkdirSync(join(folder, 'instances'))
  writeFileSync(join(folder, 'instances', 'bench'), JSON.stringify({ Name: 'bench', Driver: 'remote', Nodes: [node] }))
  return { BUILDX_CONFIG: folder, BUILDX_BUILDER: 'bench', DOCKER_HOST: noDaemon }
}

export const ours = ({ images, tags, registries }) => measureAction({ images, tags }, { registries })

export const peers = {
  buildx: ({ images, tags, registries }) =>
    measureTool('buildx', ['imagetools', 'create', ...repeated('-t', tags), ...images], {
      registries,
      env: buildxEnv(registries),
    }),

  crane: ({ images, tags: [first, ...others], registries }) =>
    thenAtOnce(
      'crane',
      ['index', 'append', ...repeated('-m', images), '-t', first],
      others.map((tag) => ['tag', first, bare(tag)]),
      { registries },
    ),

  // Without --platform, regctl would nest the sources' indexes rather than list what is in them.
  regctl: ({ images, tags: [first, ...others], registries }) =>
    thenAtOnce(
      'regctl',
      [
        'index',
        'create',
        first,
        ...repeated('--ref', images),
        ...repeated('--platform', [...PLATFORMS, 'unknown/unknown']),
      ],
      others.map((tag) => ['image', 'copy', first, tag]),
      { registries },
    ),

  'manifest-tool': ({ images, tags: [first, ...others], registries }) => {
    const spec = { image: first, tags: others.map(bare), manifests: images.map((image) => ({ image })) }
    return measureTool('manifest-tool', ['push', 'from-spec', tempFile('spec.yaml', stringify(spec))], { registries })
  },
}

export function isInstalled(name) {
  try {
    return Boolean(tool(name))
  } catch {
    return false
  }
}
