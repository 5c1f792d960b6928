import { isRecord } from '../base/json.ts'
import { splitOnce } from '../base/text.ts'
import { ociPrefix } from '../oci/annotations.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Digest } from '../oci/digest.ts'
import { standardPath } from '../oci/environment.ts'
import type { Platform } from '../oci/platform.ts'
import type { Settings } from './app.ts'

export interface Step {
  readonly diffId: Digest
  readonly comment: string
}

/** The base's config with our layers and settings. It names no path of this machine and reads no clock. */
export function deriveConfig(
  base: ImageConfig | undefined,
  platform: Platform,
  settings: Settings,
  steps: readonly Step[],
  time: Date,
): object {
  const created = time.toISOString().replace('.000Z', 'Z')
  const diffIds = base?.rootfs?.diff_ids ?? []
  const made = { created, created_by: 'oci-stitch build' }
  const history =
    steps.length > 0
      ? steps.map(({ comment }) => ({ ...made, comment }))
      : [{ ...made, comment: settings.entrypoint ? 'entrypoint' : 'config', empty_layer: true }]
  return {
    ...base,
    // These tell of the container in which Docker's classic builder made the base.
    container: undefined,
    container_config: undefined,
    os: platform.os,
    architecture: platform.architecture,
    variant: platform.variant ?? base?.variant,
    'os.version': platform['os.version'] ?? base?.['os.version'],
    'os.features': platform['os.features'] ?? base?.['os.features'],
    created,
    config: runtimeConfig(inheritedConfig(base), settings),
    rootfs: { type: 'layers', diff_ids: [...diffIds, ...steps.map(({ diffId }) => diffId)] },
    history: [...historyOf(base?.history, diffIds.length), ...history],
  }
}

/** What a build starts from. As in a Dockerfile, scratch has a PATH. */
export function inheritedConfig(base: ImageConfig | undefined): Partial<NonNullable<ImageConfig['config']>> {
  return base ? (base.config ?? {}) : { Env: [`PATH=${standardPath}`] }
}

function runtimeConfig(base: Partial<NonNullable<ImageConfig['config']>>, settings: Settings): object {
  const { entrypoint, env = {}, workingDir, cmd, user, ports } = settings
  const inherited = base.Env ?? []
  const nameOf = (line: string): string => splitOnce(line, '=')[0]
  const variables = new Map(inherited.map((line) => [nameOf(line), line]))
  for (const [name, value] of Object.entries(env)) variables.set(name, `${name}=${value}`)
  // The base's own base is not ours.
  const kept = Object.entries(base.Labels ?? {}).filter(([key]) => !key.startsWith(`${ociPrefix}base.`))
  const labels = [...kept, ...Object.entries(settings.labels ?? {})]
  const exposed = {
    ...(isRecord(base.ExposedPorts) && base.ExposedPorts),
    ...Object.fromEntries(ports?.map((port) => [port, {}]) ?? []),
  }
  return {
    ...base,
    // As in a Dockerfile, the base's Cmd holds arguments for the base's entrypoint, and goes with it.
    ...(entrypoint && { Entrypoint: entrypoint, Cmd: undefined, ArgsEscaped: undefined }),
    ...(cmd && { Cmd: cmd }),
    ...(user && { User: user }),
    ...(ports && { ExposedPorts: exposed }),
    Env: variables.size > 0 ? [...variables.values()] : undefined,
    Labels: labels.length > 0 ? Object.fromEntries(labels) : undefined,
    WorkingDir: workingDir ?? base.WorkingDir,
  }
}

/** Tools pair history with layers by position, so a history that does not count the base's layers is replaced. */
function historyOf(history: unknown, layers: number): readonly unknown[] {
  const items: readonly unknown[] = Array.isArray(history) ? history : []
  const counted = items.filter((item) => !(isRecord(item) && item.empty_layer === true)).length
  return counted === layers ? items : Array.from({ length: layers }, () => ({ comment: 'a layer of the base' }))
}
