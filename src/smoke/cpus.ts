// Which CPU an image is started on. qemu's models: https://www.qemu.org/docs/master/system/target-arm.html
import { normalizePlatform, type Platform } from '../oci/platform.ts'

export interface Cpu {
  readonly isEmulated: boolean
  /** For QEMU_CPU. Absent for the machine's own CPU, and for the emulator's default. */
  readonly model?: string | undefined
  /** Completes "It ran …". */
  readonly description: string
}

/** By platform: qemu's name of the oldest CPU that it stands for, its usual name, and the next variant. */
const oldestCpus = new Map<string, readonly [model: string, name: string, nextVariant: string]>([
  // Whole distributions need x86-64-v2 in plain linux/amd64, and hardly a host lacks it.
  ['amd64', ['Nehalem', 'Nehalem (x86-64-v2)', 'linux/amd64/v3']],
  ['amd64/v2', ['Nehalem', 'Nehalem (x86-64-v2)', 'linux/amd64/v3']],
  ['arm64', ['cortex-a53', 'Cortex-A53 (ARMv8.0)', 'linux/arm64/v8.2']],
  ['arm/v5', ['arm926', 'ARM926 (ARMv5)', 'linux/arm/v6']],
  ['arm/v6', ['arm1176', 'ARM1176 (ARMv6)', 'linux/arm/v7']],
  ['arm/v7', ['cortex-a8', 'Cortex-A8 (ARMv7)', 'linux/arm/v8']],
])

const emulated = /^(amd64|386|arm|arm64|loong64|mips64(le)?|ppc64le|riscv64|s390x)$/

export const newestCpu: Cpu = { isEmulated: true, model: 'max', description: "on the emulator's newest CPU" }

function nameOf(platform: Platform): string {
  const { architecture, variant } = normalizePlatform(platform)
  return variant ? `${architecture}/${variant}` : architecture
}

/** `undefined` for a platform that this engine cannot start. */
export function cpuFor(platform: Platform, host: Platform): Cpu | undefined {
  const { os, architecture } = normalizePlatform(platform)
  if (os !== 'linux' || host.os !== 'linux') return undefined
  if (architecture === host.architecture || (architecture === '386' && host.architecture === 'amd64'))
    return { isEmulated: false, description: 'natively' }
  // qemu has no AVX-512.
  if (!emulated.test(architecture) || nameOf(platform) === 'amd64/v4') return undefined
  const [model, name = 'CPU'] = oldestCpus.get(nameOf(platform)) ?? []
  // Some arm64 machines run 32-bit code themselves, and nothing tells which.
  const mayBeNative = architecture === 'arm' && host.architecture === 'arm64'
  return { isEmulated: true, model, description: `${mayBeNative ? 'natively, or else ' : ''}on an emulated ${name}` }
}

export function nextVariantOf(platform: Platform): string | undefined {
  return oldestCpus.get(nameOf(platform))?.[2]
}

/** Whether the platform may promise more than this machine's CPU has. */
export function hasHigherVariant(platform: Platform): boolean {
  const { architecture, variant } = normalizePlatform(platform)
  return architecture !== 'arm' && variant !== undefined
}
