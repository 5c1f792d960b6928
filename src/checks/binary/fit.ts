import { normalizePlatform, type Platform } from '../../oci/platform.ts'
import { type Binary, knownArchitectures } from './header.ts'

export type Fit =
  | 'native'
  /** A 32-bit program, which many hosts of the 64-bit platform can run. */
  | 'compatible'
  | 'foreign'
  /** Nothing is known of this platform's programs. */
  | 'unknown'

const formats = new Map<string, Binary['format']>([
  ['windows', 'PE'],
  ['darwin', 'Mach-O'],
  ...'linux android freebsd netbsd openbsd dragonfly illumos solaris'.split(' ').map((os) => [os, 'ELF'] as const),
])

const narrowSiblings = new Map([
  ['amd64', '386'],
  ['arm64', 'arm'],
])

/** Whether a header can show that a program is right or wrong for this platform. Not so for WebAssembly, say. */
export function hasKnownBinaries(platform: Platform): boolean {
  const { os, architecture } = normalizePlatform(platform)
  return formats.has(os) && knownArchitectures.has(architecture)
}

export function fitOf(binary: Binary, platform: Platform): Fit {
  if (!hasKnownBinaries(platform)) return 'unknown'
  const { os, architecture } = normalizePlatform(platform)
  if (binary.format !== formats.get(os)) return 'foreign'
  if (binary.architecture === architecture || binary.architecture === 'any') return 'native'
  return binary.architecture === narrowSiblings.get(architecture) ? 'compatible' : 'foreign'
}

/** Completes "… is": `an ELF binary for amd64`. */
export function describeBinary({ format, architecture }: Binary): string {
  const kind = { ELF: 'an ELF binary', PE: 'a Windows binary', 'Mach-O': 'a macOS binary' }[format]
  return architecture === 'any' ? kind : `${kind} for ${architecture}`
}
