import { uniqueBy } from '../base/collections.ts'
import { standardPath, variableOf } from '../oci/environment.ts'
import { root } from '../rootfs/accounts.ts'
import { denialOf } from '../rootfs/file-system.ts'
import { describeBinary, fitOf, namesCpu } from '../rootfs/fit.ts'
import { knownArchitectures } from '../rootfs/header.ts'
import { baseNameOf, parentOf } from '../rootfs/layer-files.ts'
import { type Addon, ownersWithoutFit, packageOf } from './addons.ts'
import { remedies } from './cpu-fit.ts'
import type { Flaw } from './facts.ts'
import { isNode } from './node.ts'
import { isPython } from './python.ts'
import type { TracedImage } from './traced-image.ts'

/** Folders whose binaries are data, or copies that a package only falls back on. */
const dataFolder = /\/(_?vendor(ed)?|tests?|__tests__|test[-_]?data|fixtures?|examples?|\.cache|sysroots?)\//
/** Extension modules that only make a package faster. It falls back on Python code where they do not load. */
const speedUp =
  /-packages\/(_?yaml|markupsafe|simplejson|msgpack|wrapt|multidict|yarl|frozenlist|propcache|aiohttp|sqlalchemy|tornado|websockets|coverage|bson|pymongo|zope|lazy_object_proxy|google\/_upb)\/|speed_?ups?\./
const pythonModule = /\.(cpython-\w+(-[\w-]+)?|abi3|pypy[\w-]+)\.so$/

/**
 * Looks for code of another CPU that the image probably runs, although nothing that it starts names it: programs on
 * PATH, Node addons and Python extension modules.
 */
export function findForeignFiles(image: TracedImage): Flaw[] {
  const { files, platform, trace } = image
  const paths = files.search(
    (_path, file) => file.kind === 'file' && !!file.binary && fitOf(file.binary, platform) !== 'native',
  )
  if (paths.length === 0) return []
  // A C library of another CPU is there on purpose, for multiarch or a sysroot, and so is what is linked to it.
  const withLibc = new Set(
    binariesAt(
      image,
      paths.filter((path) => /\/(libc\.so\.\d|libc-[\d.]+\.so|ld-(linux|musl)[^/]*)$/.test(path)),
    ).map(({ binary }) => binary.architecture),
  )
  const reported = new Set(trace.faults.map(({ path }) => path))
  const isSuspect = ({ path, binary }: Addon): boolean =>
    !reported.has(path) &&
    !image.changes.mayHaveTouched(path) &&
    !withLibc.has(binary.architecture) &&
    !image.emulates(binary.architecture)
  return [...programsOnPath(image, isSuspect), ...nodeAddons(image, isSuspect), ...pythonModules(image, isSuspect)]
}

type IsSuspect = (file: Addon) => boolean

function binariesAt({ files }: TracedImage, paths: readonly string[]): Addon[] {
  return paths.flatMap((path) => {
    const found = files.find(path)
    return found?.file.binary ? [{ path: found.path, binary: found.file.binary }] : []
  })
}

/** A program whose name says which CPU it is for is one of several to choose from, or a tool for that CPU. */
function programsOnPath(image: TracedImage, isSuspect: IsSuspect): Flaw[] {
  const { files, config, platform } = image
  const folders = (variableOf(config, 'PATH') ?? standardPath).split(':').filter((folder) => folder.startsWith('/'))
  const real = folders.map((folder) => files.lookUp(folder).path)
  const wanted = new Set(real)
  const names = new Set(files.search((path) => wanted.has(`/${parentOf(path)}`)).map(baseNameOf))
  return [...names].flatMap((name): Flaw[] => {
    const found = real
      .map((folder) => files.find(`${folder}/${name}`))
      .find((each) => each && !denialOf(each, root, 'execute'))
    const binary = found?.file.binary
    const isForeign =
      binary?.format === 'ELF' && knownArchitectures.has(binary.architecture) && fitOf(binary, platform) === 'foreign'
    if (
      !found ||
      !binary ||
      !isForeign ||
      namesCpu(name) ||
      /^(qemu-|box(64|86))/.test(name) ||
      !isSuspect({ path: found.path, binary })
    )
      return []
    const text = `the program ${name} on its PATH (${found.path}) is ${describeBinary(binary)}, from ${found.layer}`
    return [{ kind: 'may be foreign', path: found.path, text, remedy: remedies.program }]
  })
}

/**
 * node-gyp compiles into build/Release for the machine that installs, and the package loads just that. A package for
 * one platform may belong to a build tool that is never loaded, and `prebuilds` are a choice.
 */
function nodeAddons(image: TracedImage, isSuspect: IsSuspect): Flaw[] {
  const { files, platform } = image
  const addons = binariesAt(
    image,
    files.search((path) => path.endsWith('.node')),
  )
  const ownerOf = ({ path }: Addon): string => packageOf(path) ?? path.replace(/\/(build|prebuilds)\/.*/, '')
  return ownersWithoutFit(addons, ownerOf, platform).flatMap(([owner, owned]) => {
    const suspects = owned.filter(
      (addon) => isSuspect(addon) && isMeantToLoad(addon, image) && !addon.path.includes('/prebuilds/'),
    )
    const compiled = suspects.find(({ path }) => /\/build\/Release\/[^/]+$/.test(path))
    const addon =
      compiled ??
      suspects.find(({ path }) => /\/node_modules\/(@[^/]+\/)?[^/]*(linux|darwin|win32)[^/]*\/|\/binding\//.test(path))
    const hasFallback = compiled && files.find(compiled.path.replace(/build\/Release\/[^/]+$/, 'fallback.js'))
    // sharp loads nothing but the package for its platform, or else WebAssembly.
    const isSharp = owner === '@img/sharp'
    if (!addon || hasFallback || (isSharp && hasSharpWasm(image))) return []
    const isNeeded = compiled !== undefined || isSharp
    return [moduleFlaw(`the Node addon of ${owner}`, addon, isNeeded && starts(image, loadsNodeAddons))]
  })
}

function hasSharpWasm({ files }: TracedImage): boolean {
  return files.search((path) => path.includes('@img/sharp-wasm32/')).length > 0
}

/** Python prefers an extension module to a source file of the same name, but passes over one for another CPU. */
function pythonModules(image: TracedImage, isSuspect: IsSuspect): Flaw[] {
  const { files, platform } = image
  const modules = binariesAt(
    image,
    files.search((path) => pythonModule.test(path)),
  )
  const moduleOf = ({ path }: Addon): string => path.replace(pythonModule, '')
  const lacking = ownersWithoutFit(modules, moduleOf, platform).flatMap(([name, [first]]) =>
    isSuspect(first) &&
    isMeantToLoad(first, image) &&
    !namesCpu(name.replace(/^.*-packages\//, '')) &&
    !files.find(`${name}.py`) &&
    !files.find(`${name}.so`)
      ? [first]
      : [],
  )
  const packageFolderOf = ({ path }: Addon): string => /^.*-packages\/[^/]+/.exec(path)?.[0] ?? parentOf(path)
  // A package that has a module for this CPU was installed for it.
  const installed = new Set(modules.filter(({ binary }) => fitOf(binary, platform) === 'native').map(packageFolderOf))
  return uniqueBy(lacking, packageFolderOf)
    .filter((module) => !installed.has(packageFolderOf(module)))
    .map((module) =>
      moduleFlaw('a Python extension module', module, !speedUp.test(module.path) && starts(image, isPython)),
    )
}

/** A 32-bit module may be for a 32-bit interpreter. */
function isMeantToLoad({ path, binary }: Addon, { platform }: TracedImage): boolean {
  return !dataFolder.test(path) && fitOf(binary, platform) === 'foreign'
}

function loadsNodeAddons(program: string): boolean {
  return isNode(program) || baseNameOf(program) === 'bun'
}

function starts({ trace }: TracedImage, isWanted: (program: string) => boolean): boolean {
  return trace.chain.some(({ path }) => isWanted(path))
}

/** `isSure`: the image starts the interpreter, and the package cannot do without the module. */
function moduleFlaw(title: string, { path, binary }: Addon, isSure: boolean): Flaw {
  return {
    kind: isSure ? 'foreign' : 'may be foreign',
    path,
    text: `${title} is there only for another platform: ${path} is ${describeBinary(binary)}`,
    remedy:
      'Install the dependencies in a stage that runs on the target platform, not under `--platform=$BUILDPLATFORM` or on the host.',
  }
}
