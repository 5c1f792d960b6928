import { compareText } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'

export interface Platform {
  readonly os: string
  readonly architecture: string
  readonly variant?: string | undefined
  readonly 'os.version'?: string | undefined
  readonly 'os.features'?: readonly string[] | undefined
}

const architectureAliases = new Map<string, [architecture: string, variant?: string]>([
  ['x86_64', ['amd64']],
  ['x86-64', ['amd64']],
  ['aarch64', ['arm64']],
  ['armhf', ['arm', 'v7']],
  ['armel', ['arm', 'v6']],
  ['i386', ['386']],
])

/** The variants that an architecture means by itself. */
const baselineVariants = new Map([
  ['amd64', 'v1'],
  ['arm64', 'v8'],
])

/** `os/arch[/variant]`, with a Windows build as `windows(BUILD[+FEATURE])/arch` or `windows/arch:BUILD`. */
export function parsePlatform(text: string): Platform {
  const match = /^(\w+)(?:\(([\w.-]*)((?:\+[\w.-]+)*)\))?\/([\w-]+)(?:\/([\w.]+))?(?::([\w.-]+))?$/.exec(text)
  const [, os, bracketed, features, architecture, variant, suffixed] = match ?? []
  if (!os || !architecture || (bracketed && suffixed)) {
    throw usageError(
      `${quote(text)} is not a platform.`,
      'Write os/arch or os/arch/variant, such as linux/amd64, linux/arm/v7 or windows(10.0.20348)/amd64.',
    )
  }
  return withoutAliases({
    os,
    architecture,
    variant,
    'os.version': bracketed || suffixed,
    'os.features': features ? features.slice(1).split('+') : undefined,
  })
}

/** The spelling that goes into an index: the source's own, but for aliases that some runtimes do not know. */
export function withoutAliases(platform: Platform): Platform {
  const os = platform.os.toLowerCase()
  const written = platform.architecture.toLowerCase()
  const [architecture, implied] = architectureAliases.get(written) ?? [written]
  const variant = implied ?? platform.variant?.toLowerCase()
  const isBareNumber = architecture.startsWith('arm') && /^\d/.test(variant ?? '')
  return {
    ...platform,
    os: os === 'macos' ? 'darwin' : os,
    architecture,
    variant: isBareNumber ? `v${variant}` : variant,
  }
}

/** containerd's normal form, in which platforms are compared. */
export function normalizePlatform(written: Platform): Platform {
  const { os, architecture, variant: given, 'os.version': version, 'os.features': features } = withoutAliases(written)
  let variant = given || undefined
  if (architecture === 'arm') variant ??= 'v7'
  if (architecture === 'arm64') variant = variant?.replace(/\.0$/, '')
  if (variant === baselineVariants.get(architecture)) variant = undefined
  return {
    os,
    architecture,
    variant,
    'os.version': version || undefined,
    'os.features': features?.length ? [...new Set(features)].sort(compareText) : undefined,
  }
}

export function formatPlatform(platform: Platform): string {
  const name = [platform.architecture, platform.variant].filter(Boolean).map(asWord).join('/')
  const details = [platform['os.version'], ...(platform['os.features'] ?? [])].map(asWord).join('+')
  return `${asWord(platform.os)}${details ? `(${details})` : ''}/${name}`
}

/** An image may put any text into a field, and platforms end up in comma-separated outputs and in scripts. */
function asWord(field = ''): string {
  return field.replace(/[^\w.-]+/g, (odd) => Buffer.from(odd).toString('hex').toUpperCase().replace(/../g, '%$&'))
}

/** Equal for two platforms exactly when an index may hold only one of them. */
export function platformIdentity(platform: Platform): string {
  return formatPlatform(normalizePlatform(platform))
}

/** The identity without Windows' monthly revision: an image on a patched base succeeds the one before. */
export function platformWithoutRevision(platform: Platform): string {
  return platformIdentity({ ...platform, 'os.version': platform['os.version']?.split('.').slice(0, 3).join('.') })
}

/** The identity of an earlier image that did not say its Windows build, and that an image for this platform succeeds. */
export function platformWithoutVersion(platform: Platform): string {
  return platformIdentity({ ...platform, 'os.version': undefined })
}

/** Whether `actual` is what a user means by `wanted`, who may leave out the end of `os.version`, and features. */
export function matchesPlatform(wanted: Platform, actual: Platform): boolean {
  const [a, b] = [normalizePlatform(wanted), normalizePlatform(actual)]
  return (
    a.os === b.os &&
    a.architecture === b.architecture &&
    a.variant === b.variant &&
    (!a['os.version'] || `${b['os.version']}.`.startsWith(`${a['os.version']}.`)) &&
    (a['os.features'] ?? []).every((feature) => b['os.features']?.includes(feature))
  )
}

export function matchesAny(wanted: readonly Platform[], actual: Platform | undefined): boolean {
  return actual !== undefined && wanted.some((platform) => matchesPlatform(platform, actual))
}

/** By os, architecture, variant and `os.version`, so that baseline variants come first. Index digests depend on it. */
export function comparePlatforms(first: Platform, second: Platform): number {
  const [a, b] = [normalizePlatform(first), normalizePlatform(second)]
  const numeric = (text = ''): string => text.replace(/\d+/g, (digits) => digits.padStart(12, '0'))
  return (
    compareText(a.os, b.os) ||
    compareText(a.architecture, b.architecture) ||
    compareText(numeric(a.variant), numeric(b.variant)) ||
    compareText(numeric(a['os.version']), numeric(b['os.version'])) ||
    compareText(formatPlatform(a), formatPlatform(b))
  )
}

/** BuildKit's mark for entries that no runtime should pick. */
export function isUnknownPlatform(platform: Platform): boolean {
  return platform.os === 'unknown' && platform.architecture === 'unknown'
}

/** `platforms: all`, in the commands that build: whatever the base has. */
export const everyPlatform: Platform = { os: '*', architecture: '*' }

export function isEveryPlatform(platforms: readonly Platform[]): boolean {
  return platforms.includes(everyPlatform)
}
