import { remember } from '../base/tasks.ts'
import { denialOf, type FileSystem, type FoundFile } from '../rootfs/file-system.ts'
import { describeBinary } from '../rootfs/fit.ts'
import type { Binary } from '../rootfs/header.ts'
import { baseNameOf, parentOf } from '../rootfs/layer-files.ts'
import type { Invocation } from './invocation.ts'
import { absolute, type TracedImage } from './traced-image.ts'
import { isKnown } from './unknown.ts'

/** A program or library that the loader has opened. */
export interface Loaded {
  readonly found: FoundFile
  readonly binary: Binary
  /** The name under which it was asked for. */
  readonly name: string
  readonly parent?: Loaded | undefined
}

export interface LinkResult {
  readonly libraries: Loaded[]
  /** Each text completes "the program …". The library would do at any of `places`. */
  readonly failures: { readonly text: string; readonly places: readonly string[] }[]
  readonly unknowns: string[]
}

/** The container toolkit of a GPU, or the kernel, brings these. */
const fromHost =
  /^(libcuda(debugger)?\.so|libnvidia-|lib\w+_nvidia\.so|libnv(cuvid|optix|rm|dla|buf|os\.)|libdxcore\.|linux-(vdso|gate))/
/** musl is all of these itself. */
const partOfMusl = /^lib(c|pthread|rt|m|dl|util|xnet)\./
/** What glibc searches by default, on any distribution. */
const glibcFolder = /^(\/usr)?\/lib(32|64|x32)?(\/[^/]+-linux-[^/]+|\/lp64d)?$/
const mostLibraries = 2000
/** Finding them goes through all of an image's files, so it is done once. */
const loaderSettings = new WeakMap<FileSystem, string[]>()

/**
 * Finds a program's libraries breadth first, as ld.so(8) and musl do. A start-up script or the container's
 * environment may add to the search path, so a library is missing only if the whole image has no file that fits.
 */
export class Linker {
  readonly #image: TracedImage
  readonly #call: Invocation
  readonly #program: Loaded
  readonly #loader: Loaded
  readonly #isMusl: boolean
  readonly #loaded = new Map<string, Loaded>()
  readonly #result: LinkResult = { libraries: [], failures: [], unknowns: [] }

  constructor(program: Loaded, loader: Loaded, image: TracedImage, call: Invocation) {
    this.#image = image
    this.#call = call
    this.#program = program
    this.#loader = loader
    // gcompat puts a stub with no symbol versions in the place of glibc's loader, and hands over to musl.
    const isStub =
      !loader.binary.linking?.versions.length &&
      ['/lib', '/usr/lib'].some((folder) => image.files.list(folder).some((name) => name.startsWith('ld-musl-')))
    this.#isMusl = isStub || /musl/.test(`${loader.name} ${loader.found.path}`)
  }

  link(): LinkResult {
    const { libraries } = this.#result
    for (const name of [baseNameOf(this.#loader.name), this.#loader.binary.linking?.soname])
      if (name) this.#loaded.set(name, this.#loader)
    const settings = this.#configuredFolders()
    const queue = [this.#program]
    for (const object of queue) {
      for (const name of new Set(object.binary.linking?.needed)) {
        if (fromHost.test(name) || (this.#isMusl && partOfMusl.test(name)) || queue.length > mostLibraries) continue
        const known = this.#loaded.get(name)
        if (known) this.#checkVersions(known, object, name)
        const library = known ? undefined : this.#open(name, object, settings)
        if (!library) continue
        for (const key of [name, library.binary.linking?.soname])
          if (key && !this.#loaded.has(key)) this.#loaded.set(key, library)
        libraries.push(library)
        queue.push(library)
        this.#checkVersions(library, object, name)
      }
    }
    return this.#result
  }

  #open(name: string, parent: Loaded, configured: readonly string[]): Loaded | undefined {
    const { files } = this.#image
    const { failures, unknowns } = this.#result
    const folders = [...this.#ownFolders(parent), ...configured]
    const paths = name.includes('/') ? [this.#expand(name, parent)] : folders.map((folder) => `${folder}/${name}`)
    const [onPath] = this.#fitting(paths, name, parent)
    if (onPath) return onPath
    const anywhere = this.#image.pathsNamed(baseNameOf(name))
    const elsewhere = this.#fitting(anywhere, name, parent)
    const standard = elsewhere.find(({ found }) => !this.#isMusl && glibcFolder.test(parentOf(found.path)))
    if (standard) return standard
    const need = `needs ${chainTo(parent, name)}`
    if (elsewhere[0]) {
      unknowns.push(`${need}, which is at ${elsewhere[0].found.path} and not on the loader's search path`)
      // Of several, it is not known which one is meant.
      return new Set(elsewhere.map(({ found }) => found.path)).size === 1 ? elsewhere[0] : undefined
    }
    files.requireAllLayers()
    failures.push({ text: `${need}, ${this.#whyNot(anywhere[0], parent)}`, places: [...anywhere, ...paths] })
    return undefined
  }

  #fitting(paths: readonly string[], name: string, parent: Loaded): Loaded[] {
    return paths.flatMap((path) => {
      const found = this.#image.files.find(path)
      const binary = found?.file.binary
      const fits = binary?.format === 'ELF' && binary.architecture === parent.binary.architecture
      return found && fits && !denialOf(found, this.#call.user, 'read') ? [{ found, binary, name, parent }] : []
    })
  }

  /** Says what the nearest thing to a library is. */
  #whyNot(path: string | undefined, parent: Loaded): string {
    if (!path) return 'which is not in the image'
    const found = this.#image.files.find(path)
    if (!found) return `and ${path} is a broken link`
    const { binary, isEmpty } = found.file
    if (!binary) return `and ${path} is ${isEmpty ? 'empty' : 'no shared library'}`
    const denial = binary.architecture === parent.binary.architecture && denialOf(found, this.#call.user, 'read')
    return `and ${path} ${denial || `is ${describeBinary(binary)}`}`
  }

  /** musl ignores symbol versions, and glibc only warns of a library that has none. */
  #checkVersions(library: Loaded, parent: Loaded, name: string): void {
    const wanted = parent.binary.linking?.versionNeeds.find(([file]) => file === name)?.[1] ?? []
    const lackingIn = ({ binary }: Loaded): string[] => {
      const defined = binary.linking?.versions ?? []
      return defined.length > 0 ? wanted.filter((version) => !defined.includes(version)) : []
    }
    const lacking = this.#isMusl ? [] : lackingIn(library)
    if (lacking.length === 0) return
    const text = `needs ${lacking.join(', ')} of ${chainTo(parent, name)}, which ${library.found.path} does not define`
    const other = this.#fitting(this.#image.pathsNamed(baseNameOf(name)), name, parent).find(
      (each) => lackingIn(each).length === 0,
    )
    if (other) this.#result.unknowns.push(`${text}, though ${other.found.path} does`)
    else this.#result.failures.push({ text, places: [library.found.path] })
  }

  /** RPATH counts for all that an object loads, and glibc's RUNPATH only for what it needs itself. */
  #ownFolders(object: Loaded): string[] {
    const listed = (of: Loaded, text = ''): string[] =>
      text
        .split(':')
        .filter((folder) => folder && isKnown(folder))
        .map((folder) => this.#expand(folder, of))
    const inherited: string[] = []
    for (let each: Loaded | undefined = object; each; each = each.parent) {
      const { rpath, runpath } = each.binary.linking ?? {}
      if (this.#isMusl) inherited.push(...listed(each, runpath ?? rpath))
      else if (runpath === undefined) inherited.push(...listed(each, rpath))
    }
    const variable = listed(this.#program, this.#call.environment.get('LD_LIBRARY_PATH'))
    const runpath = object.binary.linking?.runpath
    if (this.#isMusl) return [...variable, ...inherited]
    return runpath === undefined ? [...inherited, ...variable] : [...variable, ...listed(object, runpath)]
  }

  #configuredFolders(): string[] {
    const { files } = this.#image
    const settings = remember(loaderSettings, files, () =>
      files.search((path, file) => file.kind === 'file' && !!file.libraryFolders && path.startsWith('etc/')),
    ).filter((path) => path.includes('musl') === this.#isMusl)
    const folders = settings.flatMap((path) => files.find(path)?.file.libraryFolders ?? [])
    const defaults = this.#isMusl
      ? ['/lib', '/usr/local/lib', '/usr/lib']
      : ['/lib64', '/usr/lib64', '/lib', '/usr/lib']
    return [...new Set([...folders, parentOf(this.#loader.found.path), ...defaults])]
  }

  #expand(path: string, { found }: Loaded): string {
    return absolute(
      this.#call.folder,
      path.replace(/\$(ORIGIN\b|\{ORIGIN\})/g, () => parentOf(found.path) || '/'),
    )
  }
}

/** Such as "libonig.so.5 (through libjq.so.1)". */
function chainTo(parent: Loaded, name: string): string {
  const between: string[] = []
  for (let each = parent; each.parent; each = each.parent) between.unshift(each.name)
  return between.length > 0 ? `${name} (through ${between.join(' → ')})` : name
}
