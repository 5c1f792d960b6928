import type { LookUp } from '../rootfs/file-system.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import type { Invocation } from './invocation.ts'
import { absolute, type TracedImage } from './traced-image.ts'
import { isKnown } from './unknown.ts'

/** Where Python keeps its own modules and installed ones, whatever its prefix. */
const libraryFolder = /\/((site|dist)-packages|lib-dynload|(python|pypy)[\d.]+t?|[^/]+\.egg)$/
/** Files through which a module may come from anywhere, or from inside an archive. */
const redirection = /\/(__editable__[^/]*|[^/]+\.(egg-link|pth))$/
const archive = /\/(python\d+\.zip|[^/]+\.egg)$/

export function isPython(program: string): boolean {
  return /^(python|pypy)[\d.]*$/.test(baseNameOf(program))
}

function searchedFolders({ environment, folder }: Invocation): string[] {
  return [folder, ...(environment.get('PYTHONPATH') ?? '').split(':').map((each) => absolute(folder, each))]
}

/** Where an app's own module would be. */
export function pythonModulePlaces(name: string, call: Invocation): string[] {
  return searchedFolders(call).map((folder) => `${folder}/${name.replaceAll('.', '/')}.py`)
}

/** The file that `python -m` would run, a folder where that cannot be told, or `undefined` if there is none. */
export function findPythonModule({ files }: TracedImage, name: string, call: Invocation): LookUp | undefined {
  const stem = `/${name.replaceAll('.', '/')}`
  const endings = ['.py', '.pyc', '/__main__.py', '/__main__.pyc'].map((ending) => stem + ending)
  const folders = searchedFolders(call)
  const own = folders
    .filter(isKnown)
    .flatMap((folder) => endings.flatMap((ending) => files.find(folder + ending) ?? []))
  if (own[0]) return own[0]
  const anywhere = files.search((path) => endings.some((ending) => `/${path}`.endsWith(ending)))
  const installed = anywhere.find((path) => libraryFolder.test(path.slice(0, path.lastIndexOf(stem))))
  if (installed) return files.find(installed)
  const has = (pattern: RegExp): boolean => files.search((path) => pattern.test(path)).length > 0
  const mayBeLinked = anywhere.length > 0 && (call.followsUnreadCode || !folders.every(isKnown) || has(redirection))
  const mayBePacked = has(archive) || folders.some((folder) => isKnown(folder) && files.find(folder))
  return mayBeLinked || mayBePacked ? { kind: 'directory', path: stem } : undefined
}
