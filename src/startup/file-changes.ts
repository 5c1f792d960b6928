import { posix } from 'node:path'
import type { FileSystem, FoundFile } from '../rootfs/file-system.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import type { Excuse } from './facts.ts'
import { areEqual, isKnown, unknown, withEllipses } from './unknown.ts'

/** What a step of a script does to the image's files. Paths are absolute, and may have unknown parts. */
export type FileChange =
  /** Makes or replaces a file or folder. `source` is what it copies, moves or links. */
  | { readonly kind: 'write'; readonly path: string; readonly source?: string | undefined }
  /** Puts files of unknown names below a folder, as unpacking or compiling does. */
  | { readonly kind: 'fill'; readonly path: string }
  | {
      readonly kind: 'install'
      readonly packages: readonly string[]
      readonly hasLibraries: boolean
      readonly path?: undefined
    }
  /** Changes the mode or owner of a file, or of all below a folder. */
  | { readonly kind: 'mode'; readonly path: string }
  /** Makes a folder or an empty file, or removes one. That supplies nothing, and changes what a test finds. */
  | { readonly kind: 'touch'; readonly path: string }

/** What a file lacks, which decides the steps that could supply it. */
export type Lack =
  /** A program or module, which a package may have. */
  | 'file'
  /** A file of the app itself, which no package has. */
  | 'own file'
  | 'library'
  | 'content'
  | 'permission'

type Recorded = FileChange & { readonly program: string; readonly isCertain: boolean }

const mostChanges = 2000

/** The changes that an image's scripts have made so far, on any of their paths. */
export class FileChanges {
  readonly #files: FileSystem
  readonly #changes: Recorded[] = []
  readonly #seen = new Set<string>()

  constructor(files: FileSystem) {
    this.#files = files
  }

  get count(): number {
    return this.#changes.length
  }

  /** `isCertain`: the script always gets to this step. */
  add(change: FileChange, program: string, isCertain: boolean): void {
    const key = JSON.stringify([change, isCertain])
    if (this.#seen.has(key) || this.#seen.size >= mostChanges) return
    this.#seen.add(key)
    // A copy of nothing supplies nothing.
    if (change.kind === 'write' && change.source !== undefined && !this.#mayExist(change.source)) return
    const placed = change.kind === 'install' ? change : { ...change, path: this.#resolve(change.path) }
    this.#changes.push({ ...placed, program, isCertain })
  }

  /** Whether a test of this path may find something else than the layers hold. */
  mayHaveChanged(path: string): boolean {
    const { kind, path: real } = this.#files.lookUp(path)
    const isAbsent = kind === 'absent' || kind === 'broken-link'
    return this.#changes.some((change) => {
      if (change.kind === 'install') return isAbsent
      if (change.kind === 'mode') return false
      if (change.kind === 'fill') return isAbsent && isBelow(real, change.path)
      // A path that is unknown from its start is most likely a temporary or a data file.
      if (change.path.startsWith(unknown)) return baseNameOf(change.path) === baseNameOf(real)
      if (change.kind === 'write' && isAbsent && isBelow(real, change.path)) return true
      return areEqual(change.path, real) !== false || (isAbsent && change.path.startsWith(`${real}/`))
    })
  }

  /** Whether a step names this very path. */
  mayHaveTouched(path: string): boolean {
    const real = this.#resolve(path)
    return this.#changes.some(
      ({ kind, path = '' }) => (kind === 'touch' || kind === 'write') && areEqual(path, real) !== false,
    )
  }

  /** Whether a step may have put files into this folder. */
  mayHaveFilled(folder: string): boolean {
    const real = this.#resolve(folder)
    return this.#changes.some(
      ({ kind, path = '' }) =>
        (kind === 'write' || kind === 'fill') && (path.startsWith(posix.join(real, '/')) || isBelow(`${real}/`, path)),
    )
  }

  /** The file of the image that a script has certainly copied or linked to this path. */
  originalOf(path: string): FoundFile | undefined {
    if (this.#changes.length === 0) return undefined
    const real = this.#resolve(path)
    const last = this.#changes.findLast((change) => change.kind === 'write' && change.path === real)
    if (last?.kind !== 'write' || !last.isCertain || !last.source || !isKnown(last.source)) return undefined
    return this.#files.find(last.source)
  }

  /** The first `count` changes are considered. The file would do at any of `paths`. */
  excuseFor(lack: Lack, paths: readonly string[], count: number): Excuse | undefined {
    const changes = this.#changes.slice(0, count)
    const places = changes.length > 0 ? paths.map((path) => this.#resolve(path)) : []
    const excuses = changes.flatMap((change) =>
      places.flatMap((place): Excuse[] => {
        const reach = this.#reachOf(change, lack, place)
        if (!reach) return []
        const text = `a script runs ${change.program} first, which may supply it`
        return [{ text, isExact: reach === 'exact', step: stepOf(change) }]
      }),
    )
    return excuses.find(({ isExact }) => isExact) ?? excuses[0]
  }

  supplyingSteps(): string[] {
    return this.#changes.map(stepOf)
  }

  #reachOf(change: Recorded, lack: Lack, place: string): 'exact' | 'broad' | undefined {
    if (change.kind === 'touch') return undefined
    if (change.kind === 'install') {
      if (lack === 'library' && !change.hasLibraries) return undefined
      if (lack === 'own file') return /\/(node_modules|vendor)\//.test(place) ? 'broad' : undefined
      if (change.packages.some((name) => isPackageOf(name, place))) return 'exact'
      return lack === 'file' || lack === 'library' ? 'broad' : undefined
    }
    const isSame = areEqual(change.path, place)
    if (change.kind === 'mode') {
      const isAffected = isSame !== false || isBelow(place, change.path) || isBelow(change.path, place)
      return lack === 'permission' && isAffected ? 'exact' : undefined
    }
    if (change.kind === 'fill') return isBelow(place, change.path) ? 'broad' : undefined
    const hasSameName = baseNameOf(change.path) === baseNameOf(place)
    // The loader's search path is not known for sure, so a library may be put anywhere.
    if (hasSameName && (isSame !== false || lack === 'library')) return 'exact'
    if (isSame === undefined) return 'broad'
    if (change.source === undefined || !isBelow(place, change.path)) return undefined
    if (!isKnown(change.path) || !isKnown(change.source)) return 'broad'
    return this.#mayExist(change.source + place.slice(change.path.length)) ? 'exact' : undefined
  }

  #mayExist(path: string): boolean {
    if (!isKnown(path) || path.includes('*')) return true
    return ['file', 'directory'].includes(this.#files.lookUp(path).kind) || this.mayHaveChanged(path)
  }

  /** With the links of its folder followed. A link that is written over is replaced, not followed. */
  #resolve(path: string): string {
    if (!isKnown(path)) return path.startsWith(unknown) ? path : posix.normalize(path)
    return posix.join(this.#files.lookUp(posix.dirname(path)).path, posix.basename(path))
  }
}

function stepOf({ kind, program, path = '' }: Recorded): string {
  return `${program} ${kind} ${withEllipses(path)}`
}

function isBelow(path: string, folder: string): boolean {
  return areEqual(posix.join(folder, '/', unknown), path) !== false
}

/** Such as `libonig5` for libonig.so.5, and `nginx-light` for nginx. */
function isPackageOf(packageName: string, path: string): boolean {
  const stem = baseNameOf(path).replace(/^lib|[-.\d]*\.so.*$/g, '')
  return stem.length > 1 && packageName.toLowerCase().includes(stem.toLowerCase())
}
