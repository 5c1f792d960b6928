// The jobs that the benchmark times and whose requests the tests count.
import { attested, image, layer } from '../support/images.js'

export const PLATFORMS = ['linux/amd64', 'linux/arm64', 'linux/ppc64le', 'linux/s390x']

/**
 * Images that share no layer. Past the four usual platforms they are Windows builds, of which there can be any number.
 * `layerAt(number)` makes the layers, in place of random bytes.
 */
export function imagesOf({ images = 4, layers = 8, layerSize = 1024, layerAt } = {}) {
  return Array.from({ length: images }, (_, at) =>
    image(PLATFORMS[at] ?? `windows(10.0.${at})/amd64`, {
      layers: Array.from(
        { length: layers },
        (_, depth) => layerAt?.(at * layers + depth) ?? layer({ size: layerSize, seed: `${at} ${depth}` }),
      ),
    }),
  )
}

/**
 * Each has `contents` (the sources), `tags`, `isRemote` if the sources are on another registry, and
 * `sourceRepository(targetRepository, at)`.
 */
export const workloads = {
  inPlace: () => ({
    contents: imagesOf().map((each) => attested(each)),
    tags: ['1.4.0', '1.4', 'latest'],
    sourceRepository: (target) => target,
  }),
  mounted: (shape) => ({
    contents: imagesOf(shape),
    tags: ['1.4.0'],
    sourceRepository: (_target, at) => `build/app-${at}`,
  }),
  copied: (shape) => ({
    contents: imagesOf({ layerSize: 2 ** 20, ...shape }),
    tags: ['1.4.0'],
    isRemote: true,
    sourceRepository: () => 'staging/app',
  }),
}

/** Seeds the sources where they are not yet. Returns `{images, tags}` as full references. */
export async function prepare(workload, { source, target }, repository) {
  const registry = workload.isRemote ? source : target
  const images = workload.contents.map(async (content, at) => {
    const [path, tag] = [workload.sourceRepository(repository, at), `build-${content.digest.slice(-8)}`]
    if (!(await registry.manifest(path, tag))) await registry.seed(path, content, tag)
    return `${registry.host}/${path}:${tag}`
  })
  return { images: await Promise.all(images), tags: workload.tags.map((tag) => `${target.host}/${repository}:${tag}`) }
}

/** The manifests that the index has to list. */
export const leavesOf = ({ contents }) => contents.flatMap((each) => (each.children.length ? each.children : [each]))
