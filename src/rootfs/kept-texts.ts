// Which files of a layer may be needed as text, to tell what an image starts.
import { baseNameOf } from './layer-files.ts'

const shellName = /\.(sh|bash|env|envsh)$/
/** What scripts source, and the settings of supervisors. Many of these have no extension. */
const settingsName = /^\.?[^.]+$|\.(conf|cfg|ini|inc|include|rc|subr|vars|default|local|profile)$/
const manualFolder = /(^|\/)(usr\/(local\/)?(share\/(doc|man|zoneinfo|locale|i18n|terminfo)|include)|\.git)\//
const packageFolder = /(^|\/)(node_modules|site-packages|dist-packages|gems)\//
const systemLibraryFolder = /(^|\/)usr\/(share|lib)\//

/** `shebang` is what follows `#!`. */
export function isTextWanted(path: string, shebang: string | undefined): boolean {
  if (shebang !== undefined) return !/python|perl|ruby/.test(shebang)
  if (shellName.test(path) || isPackageJson(path)) return true
  if (packageFolder.test(path) || manualFolder.test(path)) return false
  if (/\.[cm]?js$/.test(path)) return !systemLibraryFolder.test(path)
  return settingsName.test(baseNameOf(path))
}

/** Of a dependency's package.json, it only matters whether it declares an addon. */
export function isWorthKeeping(path: string, content: Buffer): boolean {
  return !isPackageJson(path) || !packageFolder.test(path) || content.includes('"napi')
}

function isPackageJson(path: string): boolean {
  return path === 'package.json' || path.endsWith('/package.json')
}
