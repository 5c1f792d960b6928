// What the usual commands do to files. Any other program is taken to supply nothing.
import { posix } from 'node:path'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { type CommandOptions, optionValue, readOptions, setOf } from './command-options.ts'
import type { FileChange } from './file-changes.ts'
import type { Invocation } from './invocation.ts'
import { absolute, type TracedImage } from './traced-image.ts'
import { isKnown, unknown } from './unknown.ts'

const systemInstallers = setOf('apk apt apt-get aptitude dnf microdnf yum zypper pacman tdnf install_packages dpkg rpm')
const languageInstallers = setOf(
  'pip pip3 pipx uv poetry npm yarn pnpm bun corepack gem bundle composer conda go cargo',
)
const builders = setOf(
  'make cmake gcc cc g++ go cargo javac mvn mvnw gradle gradlew tsc npm npx yarn pnpm bun composer',
)
const unpackers = setOf('gunzip bunzip2 unxz unzstd gzip xz zstd 7z 7za jar cpio')

export function changesMadeBy(image: TracedImage, { words, folder }: Invocation): FileChange[] {
  const [program = '', ...args] = words
  const name = baseNameOf(program)
  const at = (path: string): string => absolute(folder, path)
  const read = (withValue = ''): CommandOptions => readOptions(args, withValue, { isPermuted: true })
  const each = (kind: 'write' | 'mode' | 'touch', paths: readonly string[]): FileChange[] =>
    paths.filter((path) => path !== unknown || kind === 'mode').map((path) => ({ kind, path: at(path) }))
  const fill = (path = '.'): FileChange[] => [{ kind: 'fill', path: at(path) }]
  switch (name) {
    case 'cp':
    case 'mv':
    case 'ln':
      return copies(image, name, read('t target-directory S'), folder)
    case 'install':
      return args.includes('-d') ? each('touch', read('m o g').operands) : copies(image, name, read('t m o g'), folder)
    case 'rsync':
    case 'mount':
      return fill(read('exclude exclude-from include chown e t o').operands.at(-1))
    case 'curl':
    case 'wget':
      return downloads(name, args, folder)
    case 'tar':
      // The first word may be a bundle of letters without a hyphen.
      if (!args.some((word, place) => /^(-[a-zA-Z]*x|--extract$)/.test(place === 0 ? word.replace(/^\b/, '-') : word)))
        return []
      return fill(optionValue(read('C directory f'), 'C', 'directory'))
    case 'unzip':
      return fill(optionValue(read('d'), 'd'))
    case 'git':
      if (args.includes('clone')) return [...fill(), ...fill(args.at(-1))]
      return args.some((word) => /^(pull|checkout|reset)$/.test(word)) ? fill(optionValue(read('C'), 'C')) : []
    case 'sed':
      return args.some((word) => /^(-[a-zA-Z]*i|--in-place)/.test(word)) ? each('write', args.slice(-1)) : []
    case 'tee':
    case 'dos2unix':
    case 'patchelf':
      return each('write', read().operands)
    case 'chmod':
    case 'chown':
    case 'chgrp':
    case 'lsiown':
    case 'setfacl':
      return each(
        'mode',
        args.filter((word) => !word.startsWith('-')).slice(args.some((word) => /^-[wx]/.test(word)) ? 0 : 1),
      )
    case 'find':
      return args.some((word) => /^(chmod|chown|chgrp|dos2unix)$/.test(word)) ? each('mode', args.slice(0, 1)) : []
    case 'usermod':
    case 'groupmod':
    case 'addgroup':
    case 'gpasswd':
      return each('mode', ['/'])
    case 'useradd':
    case 'adduser':
      return [...each('write', ['/etc/passwd']), ...each('mode', ['/'])]
    case 'mkdir':
    case 'touch':
    case 'rm':
      return each('touch', read('m').operands)
    case 'update-alternatives':
      return [{ kind: 'install', packages: args, hasLibraries: true }]
    default:
      if (/^python[\d.]*$/.test(name) && args[0] === '-m' && args[1] === 'venv') return fill(args.at(-1))
      if (/^python[\d.]*$/.test(name) && args[0] === '-m') return installs(args[1] ?? '', args.slice(2))
      return [...installs(name, args), ...(builders.has(name) || unpackers.has(name) ? fill() : [])]
  }
}

function installs(program: string, args: readonly string[]): FileChange[] {
  const hasLibraries = systemInstallers.has(program)
  if (!hasLibraries && !languageInstallers.has(program)) return []
  const isInstalling =
    program === 'install_packages' ||
    (program === 'yarn' && args.length === 0) ||
    args.some((word) => /^(add|install|in|i|ci|sync|enable|(dist-)?upgrade|--install|-[iUS][a-z]*)$/.test(word))
  return isInstalling
    ? [{ kind: 'install', packages: args.filter((word) => !/^(-|add$|install$)/.test(word)), hasLibraries }]
    : []
}

function copies({ files }: TracedImage, program: string, given: CommandOptions, folder: string): FileChange[] {
  const sources = [...given.operands]
  const named = optionValue(given, 't', 'target-directory')
  const destination = absolute(folder, named ?? (sources.length > 1 ? sources.pop() : undefined) ?? '.')
  const isFolder =
    named !== undefined ||
    sources.length > 1 ||
    destination.endsWith('/') ||
    (isKnown(destination) && files.lookUp(destination).kind === 'directory' && !given.options.has('T'))
  const isNew = !isKnown(destination) || files.lookUp(destination).kind === 'absent'
  return sources.flatMap((written): FileChange[] => {
    const inside = `${destination}/${baseNameOf(written.replace(/\/+$/, '')).replaceAll('*', unknown)}`
    // A new destination may be a folder that the script has made. An unknown one is taken to keep the file's name.
    const paths = isFolder || destination === unknown ? [inside] : isNew ? [destination, inside] : [destination]
    const isRelativeToLink = program === 'ln' && given.options.has('s') && !given.options.has('r')
    return paths.map((path) => ({
      kind: 'write',
      path,
      source: absolute(isRelativeToLink ? posix.dirname(path) : folder, written),
    }))
  })
}

function downloads(program: string, args: readonly string[], folder: string): FileChange[] {
  const isCurl = program === 'curl'
  const withValue = isCurl ? 'o output output-dir H X d u m w A' : 'O output-document P directory-prefix o T t'
  const given = readOptions(args, withValue, { isPermuted: true })
  const output = isCurl ? optionValue(given, 'o', 'output') : optionValue(given, 'O', 'output-document')
  if (output !== undefined) return output === '-' ? [] : [{ kind: 'write', path: absolute(folder, output) }]
  const savesByName = isCurl ? optionValue(given, 'O', 'remote-name') !== undefined : !given.options.has('spider')
  const target = absolute(folder, optionValue(given, 'P', 'directory-prefix', 'output-dir') ?? '.')
  return savesByName ? given.operands.map((url) => ({ kind: 'write', path: `${target}/${baseNameOf(url)}` })) : []
}
