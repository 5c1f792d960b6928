import { posix } from 'node:path'
import { once, remember } from '../base/tasks.ts'
import { type ImageConfig, volumesOf } from '../oci/config.ts'
import type { Platform } from '../oci/platform.ts'
import type { FileSystem, FoundFile } from '../rootfs/file-system.ts'
import { fitOf } from '../rootfs/fit.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import type { Standing, Trace } from './facts.ts'
import { FileChanges } from './file-changes.ts'
import type { Invocation, Start } from './invocation.ts'
import { unknown } from './unknown.ts'

export interface ImageFiles {
  readonly platform: Platform
  readonly config: ImageConfig
  readonly files: FileSystem
  /** Set where the layers of a base image are not read, so that any absent file may be there. */
  readonly lacksBase: boolean
}

const emulatorNames: Readonly<Record<string, RegExp>> = {
  amd64: /^(qemu-x86_64|box64|FEX|blink$|rosetta)/,
  386: /^(qemu-i386|box86|box64|FEX)/,
  arm64: /^qemu-aarch64/,
  arm: /^qemu-arm/,
}

/** An image while it is being traced. */
export class TracedImage implements ImageFiles {
  readonly platform: Platform
  readonly config: ImageConfig
  readonly files: FileSystem
  readonly lacksBase: boolean
  readonly trace: Trace
  /** What its scripts do to its files. */
  readonly changes: FileChanges
  /** The files and commands that its scripts have tested for and not found, each with the places where it would do. */
  readonly soughtInVain = new Map<string, readonly string[]>()
  /** The absent files for which a script's test could not be decided, so that one of its ways takes them to be there. */
  readonly assumedPresent = new Set<string>()
  /** In the order in which they start. */
  readonly starts: Start[] = []
  /** How many more shell commands may be followed. Real images need a few thousand. */
  commandsLeft = 200_000
  readonly #examine: (image: TracedImage, start: Start) => void
  readonly #pathsByName = new Map<string, string[]>()

  /** `examine` finds a program's file, and follows what that starts. */
  constructor(image: ImageFiles, trace: Trace, examine: (image: TracedImage, start: Start) => void) {
    this.platform = image.platform
    this.config = image.config
    this.files = image.files
    this.lacksBase = image.lacksBase
    this.trace = trace
    this.changes = new FileChanges(image.files)
    this.#examine = examine
  }

  /** Adds a program to the tree, with all that it starts. */
  follow(parent: Start | undefined, call: Invocation, standing: Standing = 'main'): Start {
    const start = this.add(parent, call, standing)
    this.#examine(this, start)
    return start
  }

  /** Adds a file to the tree that the caller examines. */
  add(parent: Start | undefined, call: Invocation, standing: Standing = 'main'): Start {
    const start: Start = {
      call,
      parent,
      order: this.starts.length,
      standing,
      flaws: [],
      changeCount: this.changes.count,
    }
    this.starts.push(start)
    return start
  }

  /** Whether the runtime mounts something over this absolute path, so that the image does not say what is there. */
  isMounted(path: string): boolean {
    return this.#mounts().some((mount) => `${path}/`.startsWith(posix.join(mount, '/')))
  }

  /** Whether the image has an emulator for this architecture. */
  emulates(architecture: string): boolean {
    return this.#emulators().some(
      (name) => emulatorNames[architecture]?.test(name) ?? name.startsWith(`qemu-${architecture}`),
    )
  }

  /** The files and links of this name, in any folder. */
  pathsNamed(name: string): string[] {
    const ending = `/${name}`
    return remember(this.#pathsByName, name, () => this.files.search((path) => path.endsWith(ending) || path === name))
  }

  readonly #mounts = once(() =>
    ['/dev', '/proc', '/sys', ...volumesOf(this.config)].flatMap((path) => [
      posix.resolve('/', path),
      this.files.readable().lookUp(absolute('/', path)).path,
    ]),
  )

  /** An emulator that is itself for another CPU is left over from a cross build. */
  readonly #emulators = once(() =>
    this.files
      .search(
        (path, file) =>
          file.kind === 'file' &&
          !!file.binary &&
          /(^|\/)(qemu-|box|FEX|blink|rosetta)[^/]*$/.test(path) &&
          fitOf(file.binary, this.platform) === 'native',
      )
      .map(baseNameOf),
  )
}

/** `undefined` for a file whose text the scan has not kept. */
export function textOf(found: FoundFile | undefined): string | undefined {
  return found?.file.isEmpty ? '' : found?.file.text?.read()
}

export function commandOf({ config }: ImageConfig): { role: 'entrypoint' | 'command'; words: string[] } {
  // An entrypoint of one empty word is how a base image's is cleared.
  const entrypoint = config?.Entrypoint?.some(Boolean) ? config.Entrypoint : []
  return { role: entrypoint.length > 0 ? 'entrypoint' : 'command', words: [...entrypoint, ...(config?.Cmd ?? [])] }
}

/** Not `posix.resolve`, which would drop `link/..` without following the link. */
export function absolute(folder: string, path: string): string {
  if (path.startsWith('/') || path.startsWith(unknown)) return path
  return folder.endsWith('/') ? `${folder}${path}` : `${folder}/${path}`
}
