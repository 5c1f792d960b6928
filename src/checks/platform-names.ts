import { runnableIn } from '../graph/companions.ts'
import { imagesIn, originOf, platformNameOf } from '../graph/source.ts'
import { platformOfConfig } from '../oci/config.ts'
import { formatPlatform, normalizePlatform, type Platform } from '../oci/platform.ts'
import { isAskedFor } from './policy.ts'
import { eachOf, type Observation, type Rule } from './rule.ts'

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '))

/** Go's names, which the image spec prescribes, and those that WebAssembly runtimes use. */
const systems = words(
  'aix android darwin dragonfly freebsd hurd illumos ios js linux netbsd openbsd plan9 solaris wasi wasip1 wasip2 windows zos',
)
const architectures = words(
  '386 amd64 arm armbe arm64 arm64be loong64 mips mipsle mips64 mips64le ppc ppc64 ppc64le riscv riscv64 s390 s390x sparc sparc64 wasm wasm32',
)
const windowsArchitectures = words('386 amd64 arm arm64')

/** In the normal form. The variants of other architectures are not settled, so any passes. */
const variants = new Map<string, [pattern: RegExp, valid: string]>([
  ['amd64', [/^v[2-4]$/, 'v1 to v4']],
  ['arm', [/^v[5-8]$/, 'v5 to v8']],
  ['arm64', [/^v(8\.[1-9]|9(\.[1-9])?)$/, 'v8 and v9; 32-bit ARM is arm']],
  ['386', [/^(sse2|softfloat|i[3-6]86)$/, 'sse2 and softfloat']],
  ['s390x', [/^z\d+$/, 'such as z15']],
])

function impossibility(written: Platform): string | undefined {
  const { os, architecture, variant } = normalizePlatform(written)
  if (!systems.has(os)) return `no runtime knows the os ${os}`
  if (!architectures.has(architecture)) return `no runtime knows the architecture ${architecture}`
  if (os === 'windows' && !windowsArchitectures.has(architecture)) return `Windows does not run on ${architecture}`
  const [pattern, valid] = variants.get(architecture) ?? []
  return variant && pattern && !pattern.test(variant) ? `the variants of ${architecture} are ${valid}` : undefined
}

export const invalidPlatform: Rule = {
  name: 'invalid-platform',
  level: 'error',
  needs: 'manifests',
  description: 'an impossible pair, such as `arm64/v7`, or an image that names no platform',
  *run({ entries }) {
    const remedy = 'Build it with the right platform, or relabel it with `set-platform=`.'
    for (const image of imagesIn(entries)) {
      const platform = platformNameOf(image)
      const reason = image.descriptor.platform && impossibility(image.descriptor.platform)
      if (reason) yield { platform, message: `${originOf(image)} claims ${platform}, but ${reason}.`, remedy }
      if (!platform && !image.problem) yield { message: `${originOf(image)} names no os and architecture.`, remedy }
    }
  },
}

export const incompletePlatform: Rule = {
  name: 'incomplete-platform',
  level: 'warning',
  needs: 'manifests',
  description: '`arm` with no variant, Windows with no `os.version`',
  *run({ entries }) {
    for (const image of imagesIn(entries)) {
      const stated = image.descriptor.platform
      const platform = platformNameOf(image)
      if (stated?.architecture === 'arm' && !stated.variant) {
        const message = `${originOf(image)} is for arm with no variant, so a device may pull an image that it cannot run.`
        yield { platform, message, remedy: 'Build it for linux/arm/v7 or v6, or relabel it with `set-platform=`.' }
      }
      if (stated?.os === 'windows' && !stated['os.version']) {
        const message = `${originOf(image)} is for Windows with no os.version, so a host may pull a build that it cannot run.`
        yield { platform, message, remedy: "Give the base image's build with `os.version=`, such as 10.0.20348.2113." }
      }
    }
  },
}

export const platformMismatch: Rule = {
  name: 'platform-mismatch',
  level: 'error',
  needs: 'configs',
  description:
    'the index lists an image under another os or architecture than its config states (a warning if `set-platform=` did that)',
  isAtHand: ({ entries }) => imagesIn(entries).some(({ config }) => config),
  applies: (_policy, { entries }) => imagesIn(entries).length > 0,
  run: ({ entries }, policy, context) =>
    eachOf(runnableIn(entries), async (image): Promise<Observation[]> => {
      const { config } = isAskedFor(platformMismatch, policy) ? await context.withConfig(image) : image
      const [listed, built] = [image.descriptor.platform, config && platformOfConfig(config)]
      if (!listed || !built) return []
      const [a, b] = [normalizePlatform(listed), normalizePlatform(built)]
      if (a.os === b.os && a.architecture === b.architecture) return []
      return [
        {
          platform: platformNameOf(image),
          atMost: image.relabelled ? 'warning' : 'error',
          message: `${originOf(image)} is listed as ${formatPlatform(listed)}, and its config says ${formatPlatform(built)}.`,
          remedy: `Docker warns of that at every run, and containerd may refuse it. Build it with \`--platform ${a.os}/${a.architecture}\`, or correct the platform that the index lists for it.`,
        },
      ]
    }),
}
