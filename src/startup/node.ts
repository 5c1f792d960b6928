// What Node.js loads first, and what npm starts.
import { posix } from 'node:path'
import { isRecord, tryParseJson } from '../base/json.ts'
import { quote } from '../base/text.ts'
import type { FoundFile, LookUp } from '../rootfs/file-system.ts'
import { baseNameOf, parentOf } from '../rootfs/layer-files.ts'
import { isOptionalPackage, packageOf } from './addons.ts'
import { optionValue, readOptions } from './command-options.ts'
import type { Flaw } from './facts.ts'
import { childCall, type Start, searchPathOf, withVariables } from './invocation.ts'
import { excuseFor } from './look-up.ts'
import { unconditionalImports } from './node-imports.ts'
import { absolute, type TracedImage, textOf } from './traced-image.ts'
import { isKnown } from './unknown.ts'

/** The last three need a loader, which an option or the environment may bring. */
const extensions = ['.js', '.json', '.node', '.ts', '.mjs', '.cjs']

export function isNode(program: string): boolean {
  return /^node(js)?$/.test(baseNameOf(program))
}

function packageJsonAt({ files }: TracedImage, path: string): Record<string, unknown> | undefined {
  const json = tryParseJson(Buffer.from(textOf(files.find(path)) ?? ''))
  return isRecord(json) ? json : undefined
}

/** As `require` finds a path: https://nodejs.org/api/modules.html#all-together. A folder means that it cannot be told. */
export function resolveNodeModule(image: TracedImage, path: string): LookUp | undefined {
  const firstOf = (paths: readonly string[]): FoundFile | undefined =>
    paths.map((each) => image.files.find(each)).find(Boolean)
  const asFile = (stem: string): string[] => [
    stem,
    ...extensions.map((ending) => stem + ending),
    stem.replace(/js$/, 'ts'),
  ]
  const asIndex = (folder: string): string[] => extensions.map((ending) => `${folder}/index${ending}`)
  const file = firstOf(asFile(path))
  if (file) return file
  const manifest = image.files.find(`${path}/package.json`)
  if (manifest && !manifest.file.text) return { kind: 'directory', path }
  const main = packageJsonAt(image, `${path}/package.json`)?.main
  const ofMain = typeof main === 'string' ? [...asFile(`${path}/${main}`), ...asIndex(`${path}/${main}`)] : []
  return firstOf([...ofMain, ...asIndex(path)])
}

export function absentImports(image: TracedImage, start: Start, main: FoundFile): Flaw[] {
  const names = /\.(json|node|ts)$/.test(main.path) ? [] : unconditionalImports(textOf(main) ?? '')
  return names.flatMap((name): Flaw[] => {
    const path = posix.resolve(posix.dirname(main.path), name.replace(/[?#].*/s, ''))
    if (resolveNodeModule(image, path) || excuseFor(image, start, 'own file', [path, `${path}.js`, `${path}.json`]))
      return []
    const text = `the script ${main.path} imports ${quote(name)}, which is not in the image`
    return [
      {
        kind: 'may lack a file',
        text,
        remedy: 'Check that the last stage copies it, and that .dockerignore does not list it.',
      },
    ]
  })
}

/** Whether the program is npm, Yarn or pnpm, and is told to run a script of package.json. */
export function followNpmScript(image: TracedImage, start: Start): boolean {
  const { call } = start
  const [program = '', ...args] = call.words
  if (!/^(npm|yarn|pnpm)$/.test(baseNameOf(program)) || !isKnown(call.folder)) return false
  const given = readOptions(args, 'prefix cwd C dir w workspace F filter', { isPermuted: true })
  const [verb = '', second] = given.operands
  const name = /^run(-script)?$/.test(verb) ? second : verb === 'start' || !program.endsWith('npm') ? verb : undefined
  const isElsewhere = optionValue(given, 'w', 'workspace', 'workspaces', 'F', 'filter', 'r') !== undefined
  const folder = absolute(call.folder, optionValue(given, 'prefix', 'cwd', 'C', 'dir') ?? '')
  const scripts = isElsewhere ? undefined : packageJsonAt(image, `${folder}/package.json`)?.scripts
  if (name === undefined || !isRecord(scripts) || typeof scripts[name] !== 'string') return false
  const binFolders = folder
    .split('/')
    .map((_, depth, parts) => `${parts.slice(0, parts.length - depth).join('/')}/node_modules/.bin`)
  const path = [...binFolders, searchPathOf(call)].join(':')
  for (const each of [`pre${name}`, name]) {
    const line = scripts[each]
    if (typeof line !== 'string') continue
    // Yarn's Plug'n'Play has programs that are in no folder.
    const followsUnreadCode = call.followsUnreadCode || image.files.find(`${folder}/.pnp.cjs`) !== undefined
    const ofScript = {
      ...childCall(start, ['/bin/sh', '-c', line]),
      folder,
      followsUnreadCode,
      script: image.files.find(`${folder}/package.json`),
    }
    image.follow(start, withVariables(ofScript, [['PATH', path]]), each === name ? 'main' : 'fatal step')
  }
  return true
}

/** Packages that declare a Node-API addon, of which the image has none for any platform. */
export function packagesWithoutAddon(image: TracedImage): Flaw[] {
  const { files, trace } = image
  if (!trace.chain.some(({ path }) => isNode(path))) return []
  // The scan keeps a dependency's package.json only if it mentions `napi`.
  const manifests = files.search(
    (path, file) => file.kind === 'file' && !!file.text && /node_modules\/(@[^/]+\/)?[^/]+\/package\.json$/.test(path),
  )
  const addons = manifests.length > 0 ? files.search((path) => /\.(node|wasm)$/.test(path)) : []
  return manifests.flatMap((path): Flaw[] => {
    const { napi, binary, optionalDependencies } = packageJsonAt(image, path) ?? {}
    const name = packageOf(path) ?? path
    const isDeclared = isRecord(napi) || (isRecord(binary) && Array.isArray(binary.napi_versions))
    if (!isDeclared || isOptionalPackage(name) || image.changes.mayHaveChanged(`${parentOf(path)}/addon.node`))
      return []
    const parts = isRecord(optionalDependencies) ? Object.keys(optionalDependencies) : []
    const isOwn = (addon: string): boolean =>
      packageOf(addon) === name ||
      addon.includes(`/node_modules/${name}-`) ||
      parts.some((part) => addon.includes(`/node_modules/${part}/`))
    if (addons.some(isOwn)) return []
    const remedy =
      'Install the dependencies with their optional packages and install scripts, in a stage that runs on the target platform.'
    return [
      {
        kind: 'may lack a file',
        text: `the Node package ${name} declares a native addon, and the image has none for it`,
        remedy,
      },
    ]
  })
}
