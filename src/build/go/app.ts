import { stat } from 'node:fs/promises'
import { posix } from 'node:path'
import { once, remember } from '../../base/tasks.ts'
import { variableOf } from '../../oci/environment.ts'
import { isEveryPlatform, type Platform, platformIdentity } from '../../oci/platform.ts'
import type { App, Settings } from '../app.ts'
import { defaultPlatform } from '../base.ts'
import type { BuildContext } from '../context.ts'
import { LayerTree } from '../layer-tree.ts'
import { kodataOf, kodataPlace } from './kodata.ts'
import { compile, findMainPackage } from './toolchain.ts'

const defaultBase = 'cgr.dev/chainguard/static:latest'

/** A Go program, laid out as ko does. `platforms` only says under which build constraints to look for it. */
export async function openGoApp(
  path: string,
  platforms: readonly Platform[],
  buildContext: BuildContext,
): Promise<App> {
  const { context } = buildContext
  const [sample = defaultPlatform] = isEveryPlatform(platforms) ? [] : platforms
  const [{ importPath, folder }, config] = await Promise.all([
    findMainPackage(path, sample, context),
    buildContext.koConfig(),
  ])
  const program = posix.basename(importPath)
  const kodata = once(() => kodataOf(folder))
  const binaries = new Map<string, Promise<LayerTree>>()
  const binaryFor = async (platform: Platform): Promise<LayerTree> => {
    const origin = await buildContext.temporaryFile()
    await compile(importPath, platform, origin, context)
    const tree = new LayerTree()
    tree.add('/ko-app', { kind: 'folder', origin })
    tree.add(`/ko-app/${program}`, { kind: 'file', origin, size: (await stat(origin)).size, isExecutable: true })
    return tree
  }
  return {
    name: importPath,
    defaults: {
      base: config.overrides.get(importPath.toLowerCase()) || config.defaultBase || defaultBase,
      naming: 'md5',
    },
    async contentFor(platform, base) {
      // One binary serves every build of Windows.
      const target = { os: platform.os, architecture: platform.architecture, variant: platform.variant }
      const data = await kodata()
      const binary = await remember(binaries, platformIdentity(target), () => binaryFor(target))
      return {
        ...settingsFor(program, platform, variableOf(base?.config, 'PATH')),
        additions: [
          { tree: data, comment: 'kodata' },
          { tree: binary, comment: `go build ${importPath}` },
        ],
      }
    },
  }
}

function settingsFor(program: string, { os }: Platform, path: string | undefined): Settings {
  if (os !== 'windows') {
    const env = { PATH: path ? `${path}:/ko-app` : '/ko-app', KO_DATA_PATH: kodataPlace }
    return { entrypoint: [`/ko-app/${program}`], env }
  }
  // Windows keeps its PATH in the registry, which one in the config would hide.
  const env = { ...(path && { PATH: `${path};C:\\ko-app` }), KO_DATA_PATH: 'C:\\var\\run\\ko' }
  return { entrypoint: [`C:\\ko-app\\${program}`], env }
}
