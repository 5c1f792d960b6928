import { posix } from 'node:path'
import { once } from '../base/tasks.ts'
import { type ImageConfig, volumesOf } from '../oci/config.ts'
import type { Platform } from '../oci/platform.ts'
import type { FileSystem, FoundFile } from '../rootfs/file-system.ts'
import { describeBinary, fitOf } from '../rootfs/fit.ts'
import type { Binary } from '../rootfs/header.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'

/** One reason why an image would not start, or may not. */
export interface StartProblem {
  readonly rule: 'cannot-start' | 'missing-library' | 'wrong-binary'
  readonly level: 'error' | 'warning'
  /** A clause, such as "the entrypoint /app is empty". */
  readonly text: string
  readonly remedy: string
  /** The file that it is about. */
  readonly path?: string | undefined
  /** Whether it concerns an item of `require-programs`. */
  readonly isRequired?: boolean | undefined
  /** Set where a command is not there, which means more if another platform has it. */
  readonly absent?: string | undefined
}

/** What starting one image depends on, and what is wrong with that. It holds none of the image's file tables. */
export interface Trace {
  /** The programs, interpreters and loaders that were examined, in order. */
  readonly chain: { readonly role: string; readonly path: string }[]
  readonly libraries: Set<string>
  readonly problems: StartProblem[]
  /** Each a clause that says what could not be decided. */
  readonly unknowns: string[]
  /** The files that starting depends on, by their names as written, less the name of any CPU. */
  readonly files: Map<string, { readonly name: string; readonly isEmpty: boolean }>
}

export function newTrace(): Trace {
  return { chain: [], libraries: new Set(), problems: [], unknowns: [], files: new Map() }
}

/** An image while it is being traced. */
export interface TracedImage {
  readonly platform: Platform
  readonly config: ImageConfig
  readonly files: FileSystem
  readonly trace: Trace
  /** Whether the runtime mounts something over this absolute path, so that the image does not say what is there. */
  isMounted(path: string): boolean
  /** Whether the image has an emulator for this architecture. */
  emulates(architecture: string): boolean
  /** The programs whose libraries have been looked for, and how many command lines have been followed. */
  readonly loaded: Set<string>
  steps: number
}

const emulatorNames: Readonly<Record<string, RegExp>> = {
  amd64: /^(qemu-x86_64|box64|FEX|blink$|rosetta)/,
  386: /^(qemu-i386|box86|box64|FEX)/,
  arm64: /^qemu-aarch64/,
  arm: /^qemu-arm/,
}

export function tracedImage(platform: Platform, config: ImageConfig, files: FileSystem, trace: Trace): TracedImage {
  const volumes = ['/dev', '/proc', '/sys', ...volumesOf(config)]
  const mounts = once(() =>
    volumes.flatMap((path) => [posix.resolve('/', path), files.readable().lookUp(absolute('/', path)).path]),
  )
  // An emulator that is itself for another CPU is left over from a cross build.
  const emulators = once(() =>
    files.search(
      (path, file) =>
        file.kind === 'file' &&
        /(^|\/)(qemu-|box|FEX|blink|rosetta)[^/]*$/.test(path) &&
        !!file.binary &&
        fitOf(file.binary, platform) === 'native',
    ),
  )
  return {
    ...{ platform, config, files, trace, loaded: new Set(), steps: 0 },
    isMounted: (path) => mounts().some((mount) => `${path}/`.startsWith(posix.join(mount, '/'))),
    emulates: (architecture) =>
      emulators()
        .map(baseNameOf)
        .some((name) => emulatorNames[architecture]?.test(name) ?? name.startsWith(`qemu-${architecture}`)),
  }
}

export function commandOf({ config }: ImageConfig): { role: string; words: string[] } {
  // An entrypoint of one empty word is how a base image's is cleared.
  const entrypoint = config?.Entrypoint?.some(Boolean) ? config.Entrypoint : []
  return { role: entrypoint.length > 0 ? 'entrypoint' : 'command', words: [...entrypoint, ...(config?.Cmd ?? [])] }
}

/** Not `posix.resolve`, which would drop `link/..` without following the link. */
export function absolute(folder: string, path: string): string {
  return path.startsWith('/') ? path : `${folder}/${path}`
}

export const remedies = {
  program: 'Build or download the program for the target: in a Dockerfile, go by `TARGETOS` and `TARGETARCH`.',
  base: "Its base image is for another platform. Check whether the Dockerfile's last `FROM` has `--platform`, or is pinned to the digest of a single-platform image.",
}

/** The problem with a binary that this platform cannot run, or that only some of its hosts can. */
export function fitProblem(
  title: string,
  { path, layer }: FoundFile,
  binary: Binary,
  platform: Platform,
): StartProblem | undefined {
  const fit = fitOf(binary, platform)
  const text = `${title} is ${describeBinary(binary)}, from ${layer}`
  if (fit === 'foreign') return { rule: 'wrong-binary', level: 'error', path, text, remedy: remedies.program }
  // A 32-bit program that brings a loader was meant to be one. Its loader and libraries are checked like any others.
  if (fit !== 'compatible' || binary.interpreter) return undefined
  const remedy = `Not every such host runs 32-bit code. Build it for ${platform.architecture}.`
  return { rule: 'wrong-binary', level: 'warning', path, text, remedy }
}
