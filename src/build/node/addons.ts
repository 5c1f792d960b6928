import { open } from 'node:fs/promises'
import { withSlashes } from '../../base/fs.ts'
import { itemize } from '../../base/text.ts'
import type { Defect } from '../../graph/source.ts'
import { formatPlatform, type Platform } from '../../oci/platform.ts'
import { describeBinary } from '../../rootfs/fit.ts'
import { headerSize, readBinary } from '../../rootfs/header.ts'
import { type Addon, ownersWithoutFit, packageOf } from '../../startup/addons.ts'
import type { FileItem, LayerTree } from '../layer-tree.ts'

interface AppAddon extends Addon {
  /** The package that it is a part of. */
  readonly owner: string
}

export async function addonsIn(trees: readonly LayerTree[], appName: string): Promise<AppAddon[]> {
  const addons: AppAddon[] = []
  for (const [path, item] of trees.flatMap((tree) => tree.entries())) {
    if (item.kind !== 'file' || !path.endsWith('.node')) continue
    const binary = readBinary(await headOf(item))
    const isDependency = path.includes('/node_modules/')
    if (binary) addons.push({ path, binary, owner: isDependency ? ownerOf(path, withSlashes(item.origin)) : appName })
  }
  return addons
}

async function headOf({ origin }: FileItem): Promise<Buffer> {
  const file = await open(origin)
  const { buffer, bytesRead } = await file.read(Buffer.alloc(headerSize), 0, headerSize, 0).finally(() => file.close())
  return buffer.subarray(0, bytesRead)
}

/** A package from outside the app is named by where it came from. */
function ownerOf(path: string, origin: string): string {
  return packageOf(path.includes('/node_modules/.linked/') && origin.includes('/node_modules/') ? origin : path) ?? path
}

export function addonDefects(addons: readonly AppAddon[], platform: Platform): Defect[] {
  return ownersWithoutFit(addons, ({ owner }) => owner, platform).map(([owner, own]) => ({
    message: `${owner} has no native addon for ${formatPlatform(platform)}:${itemize(
      own.map(({ path, binary }) => `${path} is ${describeBinary(binary)}`),
      5,
    )}`,
    remedy: 'Install the dependencies on, or for, each platform, and build each image from its own folder.',
    paths: own.map(({ path }) => path),
  }))
}
