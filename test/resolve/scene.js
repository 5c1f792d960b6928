import { folderOf } from '../build/scene.js'
import { image, index } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { runCli } from '../support/run.js'

export const pod = (name, labels = '{}') =>
  `kind: Pod\nmetadata: {labels: ${labels}}\nspec:\n  containers:\n  - image: ${name}\n`

/** A registry with `web`, for amd64 and arm64, which resolves to `pinned`; and `old`, a single amd64 image. */
export async function scene(t) {
  const registry = await registryFor(t)
  const content = index([image('linux/amd64'), image('linux/arm64')])
  const web = registry.seed('web', content, '1.0', 'latest')
  const old = registry.seed('old', image('linux/amd64'), '1')
  const resolve = (files, args = Object.keys(files), options = {}) =>
    runCli(['resolve', ...args], { cwd: folderOf(files), ...options })
  return { registry, content, web, old, pinned: `${web}@${content.digest}`, resolve }
}
