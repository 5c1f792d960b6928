import * as v from 'valibot'
import { StitchError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { annotationsSchema, conform, maybe, platformFields } from './descriptor.ts'
import { type Platform, withoutAliases } from './platform.ts'

const words = maybe(v.array(v.string()))

const configSchema = v.looseObject({
  os: maybe(v.string()),
  architecture: maybe(v.string()),
  ...platformFields,
  created: maybe(v.string()),
  config: maybe(
    v.looseObject({
      Labels: maybe(annotationsSchema),
      Env: words,
      Entrypoint: words,
      Cmd: words,
      WorkingDir: maybe(v.string()),
    }),
  ),
  rootfs: maybe(v.looseObject({ diff_ids: words })),
})

/** The fields that we read; all others are kept. */
export type ImageConfig = v.InferOutput<typeof configSchema>

export function parseConfig(bytes: Uint8Array, description: string): ImageConfig {
  const json = tryParseJson(bytes)
  const refusal = (problem: string): StitchError =>
    new StitchError('invalid', `${description} is not a valid image config: ${problem}.`, {
      remedy: 'Build the image again.',
    })
  if (json === undefined) throw refusal('it is not JSON')
  return conform(configSchema, json, refusal)
}

export function platformOfConfig(config: ImageConfig): Platform | undefined {
  if (!config.os || !config.architecture) return undefined
  return withoutAliases({
    os: config.os,
    architecture: config.architecture,
    variant: config.variant || undefined,
    'os.version': config['os.version'] || undefined,
    'os.features': config['os.features']?.length ? config['os.features'] : undefined,
  })
}

// The schema leaves these two as they are, since `build` copies them, and an odd value must not fail a plain `create`.
export function userNameOf({ config }: ImageConfig): string {
  return typeof config?.User === 'string' ? config.User : ''
}

export function volumesOf({ config }: ImageConfig): string[] {
  return isRecord(config?.Volumes) ? Object.keys(config.Volumes) : []
}
