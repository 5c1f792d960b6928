import { realpath } from 'node:fs/promises'
import { posix, resolve } from 'node:path'
import { StitchError, usageError } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { once } from '../../base/tasks.ts'
import { quote } from '../../base/text.ts'
import type { App } from '../app.ts'
import type { BaseImage } from '../base.ts'
import type { BuildContext } from '../context.ts'
import { findFile, LayerTree } from '../layer-tree.ts'
import { addonDefects, addonsIn } from './addons.ts'
import { AppFiles, appPlace } from './app-files.ts'
import { readExclusions } from './exclusions.ts'
import { readAppPackage } from './package-json.ts'

const defaultBase = 'docker.io/library/node:lts-slim'

/** A Node.js app, laid out as kone does. Nothing is installed or run: the folder is taken as it is. */
export async function openNodeApp(folder: string, buildContext: BuildContext): Promise<App> {
  const { cwd, log } = buildContext.context
  const { name, main, kone } = await readAppPackage(resolve(cwd, folder))
  const gather = once(async () => {
    const root = await realpath(resolve(cwd, folder))
    const choose = await readExclusions(root)
    const files = await new AppFiles(root, (way, path) =>
      buildContext.isOutput(path) ? 'skip' : choose(way, path),
    ).gather()
    const script = findScript(main || defaultMain(files.code), files.code, name)
    requireDependencies(files, name, log)
    return { files, script, addons: await addonsIn([files.dependencies, files.code], name) }
  })
  return {
    name: name.replace(/^@/, ''),
    defaults: {
      base: kone?.defaultBaseImage?.trim() || (await buildContext.koConfig()).defaultBase || defaultBase,
      naming: 'import-path',
    },
    async contentFor(platform, base) {
      if (!base) throw usageError('A Node.js app cannot run on scratch.', 'Set `base` to an image that has Node.')
      const { files, script, addons } = await gather()
      const isWindows = platform.os === 'windows'
      const spelled = (path: string): string => (isWindows ? `C:${path.replaceAll('/', '\\')}` : path)
      return {
        entrypoint: [nodeOf(base), spelled(script)],
        workingDir: spelled(appPlace),
        additions: [
          { tree: isWindows ? withoutCommandLinks(files.dependencies) : files.dependencies, comment: 'node_modules' },
          { tree: files.code, comment: name },
        ],
        defects: addonDefects(addons, platform),
        isEntrypointInDoubt: !showsNode(base),
      }
    },
  }
}

/** A distroless base starts Node by a path that is not on its PATH. */
function nodeOf({ config }: BaseImage): string {
  const program = config.config?.Entrypoint?.[0] ?? ''
  return /[\\/]node(\.exe)?$/.test(program) ? program : 'node'
}

/** Images of Node.js start it, or name its version or folder in their environment. */
function showsNode({ config: { config } }: BaseImage): boolean {
  return /node/i.test(JSON.stringify([config?.Entrypoint, config?.Cmd, config?.Env]))
}

/** kone's default comes first, then Node's own. */
function defaultMain(code: LayerTree): string {
  return !scriptAt('main.js', code) && scriptAt('index.js', code) ? 'index.js' : 'main.js'
}

/** As Node does, this completes a `main` that has no extension, or is a folder. */
function scriptAt(main: string, code: LayerTree): string | undefined {
  const path = posix.resolve(appPlace, main.replaceAll('\\', '/'))
  return [path, `${path}.js`, `${path}/index.js`].find((candidate) => findFile([code], candidate))
}

function findScript(main: string, code: LayerTree, name: string): string {
  const script = scriptAt(main, code)
  if (script) return script
  throw new StitchError('not-found', `The main script of ${name}, ${quote(main)}, is not among its files.`, {
    remedy: 'Build the app first, and check `main` in package.json, and .dockerignore.',
  })
}

function requireDependencies({ absent, ignored }: AppFiles, name: string, log: Log): void {
  if (absent.length > 0) {
    throw new StitchError('not-found', `These dependencies of ${name} are not installed: ${absent.join(', ')}.`, {
      remedy: 'Run `npm ci --omit=dev` first. If the app is bundled, list node_modules in .dockerignore.',
    })
  }
  if (ignored.length === 0) return
  log.warning(
    `.dockerignore keeps these dependencies of ${name} out of the image: ${ignored.join(', ')}.\nNothing installs them later. Unless the app is bundled, take node_modules out of .dockerignore.`,
  )
}

/** Windows images take no links, and those in `.bin` only serve npm's scripts. */
function withoutCommandLinks(tree: LayerTree): LayerTree {
  const rest = new LayerTree()
  for (const [path, item] of tree.entries())
    if (item.kind !== 'link' || !path.includes('/node_modules/.bin/')) rest.add(path, item)
  return rest
}
