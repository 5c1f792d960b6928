import { groupBy } from '../base/collections.ts'
import type { Platform } from '../oci/platform.ts'
import { fitOf } from '../rootfs/fit.ts'
import type { Binary } from '../rootfs/header.ts'
import { parentOf } from '../rootfs/layer-files.ts'

/** A native module of Node.js or Python. */
export interface Addon {
  readonly path: string
  readonly binary: Binary
}

/** Packages that work without their addon, or that others load only if it does. */
const optionalPackages =
  /^(bufferutil|utf-8-validate|cpu-features|ssh2|fsevents|dtrace-provider|zlib-sync|(@[\w-]+\/)?(msgpackr|cbor)-extract)$/

/** Packages such as `@img/sharp-linux-x64` and `@img/sharp-linux-arm64` stand in for each other, and count as one. */
export function packageOf(path: string): string | undefined {
  const [, name] = /^.*\/node_modules\/(?:\.linked\/)?((?:@[^/]+\/)?[^/]+)/.exec(path) ?? []
  return name?.replace(/[-_./](linux|linuxmusl|darwin|win32|freebsd|android)[-_].*$/, '')
}

/** Addons for several platforms side by side, as oracledb has them, were shipped with the package and not installed. */
function arePrebuilds(addons: readonly Addon[]): boolean {
  const inBuildFolders = addons.filter(({ path }) => path.includes('/build/Release/'))
  return [...groupBy(inBuildFolders, ({ path }) => parentOf(path)).values()].some(
    (sideBySide) => new Set(sideBySide.map(({ binary }) => `${binary.format} ${binary.architecture}`)).size > 1,
  )
}

export function isOptionalPackage(name: string): boolean {
  return optionalPackages.test(name)
}

/** Many packages ship an addon for every platform and choose at run time, so one that fits is enough for its owner. */
export function ownersWithoutFit<T extends Addon>(
  addons: readonly T[],
  ownerOf: (addon: T) => string,
  platform: Platform,
): [owner: string, addons: [T, ...T[]]][] {
  return [...groupBy(addons, ownerOf)].filter(
    ([owner, own]) =>
      !isOptionalPackage(owner) &&
      !arePrebuilds(own) &&
      own.every(({ binary }) => ['foreign', 'compatible'].includes(fitOf(binary, platform))),
  )
}
