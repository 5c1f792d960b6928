import { normalizePlatform, type Platform } from '../oci/platform.ts'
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

/** What a native binary needs of the CPU, where that is more than its platform promises. */
export function higherVariantOf({ architecture, cpuLevel = 0 }: Binary, platform: Platform): string | undefined {
  const normal = normalizePlatform(platform)
  if (architecture !== normal.architecture || cpuLevel <= Number(normal.variant?.slice(1) ?? 1)) return undefined
  if (architecture === 'arm') return `ARMv${cpuLevel}`
  // Whole distributions need v2 in plain linux/amd64, and hardly a host lacks it.
  return cpuLevel > 2 ? `x86-64-v${cpuLevel}` : undefined
}

/** The names of CPUs in the paths of files and packages, with the endings of their triplets. */
const cpuNames =
  /(?<![a-z0-9])(x86[-_]64|amd64|x64|i[3-6]86|ia32|x86|386|aarch64|arm64(v8)?|arm(32)?(v[5-8][a-z]*|hf|el|[5-7])?|ppc64(le|el)?|powerpc64(le)?|s390x?|riscv64|mips(64)?(le|el)?|loong(arch)?64)(?![a-z0-9])|eabi(hf)?(?![a-z0-9])/gi

/** The same for two texts that differ only in the CPU that they name, or in the hash of a Nix store path. */
export function withoutCpuNames(text: string): string {
  return text
    .replace(/\/nix\/store\/[a-z0-9]{32}-/g, '/nix/store/')
    .replace(cpuNames, (name) => (/^eabi/i.test(name) ? '' : '\0'))
    .replace(/\0[-_/]?v[5-8](?![a-z0-9])/gi, '\0')
}

export function namesCpu(text: string): boolean {
  return text.search(cpuNames) >= 0
}
