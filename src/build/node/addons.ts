import { groupBy } from '../../base/collections.ts'
import { withSlashes } from '../../base/fs.ts'
import { itemize } from '../../base/text.ts'
import { describeBinary, fitOf } from '../../checks/binary/fit.ts'
import { type Binary, readBinary } from '../../checks/binary/header.ts'
import type { Defect } from '../../graph/source.ts'
import { formatPlatform, type Platform } from '../../oci/platform.ts'
import { headOf } from '../entrypoint.ts'
import type { LayerTree } from '../layer-tree.ts'

export interface Addon {
  readonly path: string
  /** The package that it is a part of. */
  readonly owner: string
  readonly binary: Binary
}

export async function addonsIn(trees: readonly LayerTree[], appName: string): Promise<Addon[]> {
  const addons: Addon[] = []
  for (const [path, item] of trees.flatMap((tree) => tree.entries())) {
    if (item.kind !== 'file' || !path.endsWith('.node')) continue
    const binary = readBinary(await headOf(item))
    const isDependency = path.includes('/node_modules/')
    if (binary) addons.push({ path, binary, owner: isDependency ? ownerOf(path, withSlashes(item.origin)) : appName })
  }
  return addons
}

/** Packages such as `@img/sharp-linux-x64` and `@img/sharp-linux-arm64` stand in for each other, and count as one. */
function ownerOf(path: string, origin: string): string {
  const place = /\/node_modules\/\.linked\//.test(path) && origin.includes('/node_modules/') ? origin : path
  const [, name = path] = /^.*\/node_modules\/(?:\.linked\/)?((?:@[^/]+\/)?[^/]+)/.exec(place) ?? []
  return name.replace(/[-_./](linux|linuxmusl|darwin|win32|freebsd|android)[-_].*$/, '')
}

/** Many packages ship an addon for every platform and choose at run time, so one that fits is enough. */
export function addonDefects(addons: readonly Addon[], platform: Platform): Defect[] {
  return [...groupBy(addons, ({ owner }) => owner)]
    .filter(([, own]) => own.every(({ binary }) => ['foreign', 'compatible'].includes(fitOf(binary, platform))))
    .map(([owner, own]) => ({
      message: `${owner} has no native addon for ${formatPlatform(platform)}:${itemize(
        own.map(({ path, binary }) => `${path} is ${describeBinary(binary)}`),
        5,
      )}`,
      remedy: 'Install the dependencies on, or for, each platform, and build each image from its own folder.',
    }))
}
