import type { Entry } from '../graph/source.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { ImageManifest } from '../oci/manifest.ts'
import type { Platform } from '../oci/platform.ts'
import type { Cpu } from './cpus.ts'
import type { SmokeCommand } from './settings.ts'
import type { Output } from './signs.ts'
import type { Survival } from './watch.ts'

/** An image that has all that is needed to start it. */
export interface StartableImage {
  readonly entry: Entry
  readonly platform: Platform
  readonly manifest: ImageManifest
  readonly config: ImageConfig
}

export interface RunRequest {
  readonly image: StartableImage
  /** Absent for the image as it is. */
  readonly command: SmokeCommand | undefined
  readonly cpu: Cpu
}

/** What one start has shown. It holds facts, and verdict.ts says what they mean. */
export interface Run extends RunRequest {
  readonly ending: 'exited' | 'refused' | 'out of memory' | Survival
  readonly exitCode: number | undefined
  /** In milliseconds. */
  readonly duration: number
  readonly output: Output
  /** The first line of all its output that shows a fault. */
  readonly fault: string | undefined
  /** The signal of which qemu has said that it killed a program. */
  readonly emulatedSignal: number | undefined
}

export function hasExitedWell({ ending, exitCode }: Run): boolean {
  return ending === 'exited' && exitCode === 0
}

export function hasStayedUp({ ending }: Run): boolean {
  return ['healthy', 'idle', 'busy', 'flooding'].includes(ending)
}
