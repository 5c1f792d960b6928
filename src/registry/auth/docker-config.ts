import { readFileSync } from 'node:fs'
import * as v from 'valibot'
import { messageOf, StitchError, systemCode } from '../../base/errors.ts'
import { tryParseJson } from '../../base/json.ts'
import type { Runtime } from '../../base/runtime.ts'
import { decodeText, splitOnce } from '../../base/text.ts'
import { maybe } from '../../oci/descriptor.ts'
import type { Credential } from './credential.ts'
import { type LoginFile, loginFiles } from './login-files.ts'

const text = maybe(v.string())
const entrySchema = v.object({ auth: text, username: text, password: text, identitytoken: text, registrytoken: text })
const configSchema = v.object({
  auths: maybe(v.record(v.string(), entrySchema)),
  credHelpers: maybe(v.record(v.string(), v.string())),
  credsStore: text,
})

export interface DockerConfig extends v.InferOutput<typeof configSchema> {
  readonly name: string
}

/** Every credentials file there is, in the order in which they are tried. */
export function readDockerConfigs({ env, log }: Runtime): DockerConfig[] {
  const inline = parseConfig(env.DOCKER_AUTH_CONFIG ?? '', 'DOCKER_AUTH_CONFIG')
  if (!inline)
    log.warning('DOCKER_AUTH_CONFIG is not JSON of the form {"auths": {"HOST": {"auth": "…"}}}, and is ignored.')
  const files = loginFiles(env).flatMap((file) => {
    try {
      return [readConfigFile(file)]
    } catch (error) {
      if (error instanceof StitchError && !file.isFallback) throw error
      if (systemCode(error) !== 'ENOENT')
        log.warning(`Credentials cannot be read from ${file.path}: ${messageOf(error)}`)
      return []
    }
  })
  return inline ? [inline, ...files] : files
}

function readConfigFile({ path, isLegacy }: LoginFile): DockerConfig {
  const config = parseConfig(decodeText(readFileSync(path), path), path, isLegacy)
  if (config) return config
  throw new StitchError('invalid', `${path} is not a valid Docker config.`, {
    remedy: 'It must be JSON of the form {"auths": {"HOST": {"auth": "…"}}}. Repair it, or remove it and log in again.',
  })
}

/** Says nothing about what is wrong, since any part of the text may be a secret. */
function parseConfig(source: string, name: string, isLegacy = false): DockerConfig | undefined {
  const json = tryParseJson(source.trim() || '{}')
  const result = v.safeParse(configSchema, isLegacy && json ? { auths: json } : json)
  return result.success ? { ...result.output, name } : undefined
}

export function credentialOf(entry: v.InferOutput<typeof entrySchema>): Credential | undefined {
  const [username, password] = entry.auth
    ? splitOnce(Buffer.from(entry.auth, 'base64').toString(), ':')
    : [entry.username, entry.password]
  if (!password && !entry.identitytoken && !entry.registrytoken) return undefined
  // `echo user:password | base64` leaves a line end, which no password has.
  return {
    username,
    password: password?.replace(/[\r\n]+$/, ''),
    identityToken: entry.identitytoken,
    registryToken: entry.registrytoken,
  }
}
