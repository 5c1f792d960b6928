import { readFile, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { StitchError } from '../base/errors.ts'
import { unlessNoSuchFile } from '../base/fs.ts'
import { isRecord } from '../base/json.ts'
import type { Runtime } from '../base/runtime.ts'
import { parseYaml } from '../kubernetes/yaml-file.ts'

export interface KoConfig {
  readonly defaultBase: string | undefined
  /** By import path, in lower case. */
  readonly overrides: ReadonlyMap<string, string>
}

/** `.ko.yaml` and the variables that go with it. As in ko, the case of keys does not count. */
export async function readKoConfig(runtime: Runtime): Promise<KoConfig> {
  const path = await findConfig(runtime)
  const invalid = (problem: string): StitchError =>
    new StitchError('invalid', `${path}: ${problem}.`, {
      remedy: 'Write `defaultBaseImage: IMAGE`, and `IMPORT/PATH: IMAGE` below `baseImageOverrides:`.',
    })
  const [document] = path ? parseYaml(await readFile(path), path).documents : []
  const settings: unknown = document?.toJS() || {}
  if (!isRecord(settings)) throw invalid('it is not a map of settings')
  const image = (key: string, value: unknown): string => {
    if (typeof value !== 'string' || !value.trim()) throw invalid(`the value of ${key} is not an image`)
    return value.trim()
  }
  let defaultBase = ''
  const overrides = new Map<string, string>()
  const ignored: string[] = []
  for (const [key, value] of Object.entries(settings)) {
    if (key.toLowerCase() === 'defaultbaseimage') defaultBase = image(key, value)
    else if (key.toLowerCase() !== 'baseimageoverrides') ignored.push(key)
    else if (isRecord(value))
      for (const [name, base] of Object.entries(value)) overrides.set(name.toLowerCase(), image(name, base))
    else if (value) throw invalid(`${key} is not a map`)
  }
  if (ignored.length > 0) {
    runtime.log.warning(
      `These settings of ${path} are ignored: ${ignored.join(', ')}.\nOnly defaultBaseImage and baseImageOverrides are read. Give platforms in \`platforms\`, and flags for Go in GOFLAGS.`,
    )
  }
  return { defaultBase: runtime.env.KO_DEFAULTBASEIMAGE?.trim() || defaultBase || undefined, overrides }
}

async function findConfig({ env, cwd }: Runtime): Promise<string | undefined> {
  const place = resolve(cwd, env.KO_CONFIG_PATH ?? '')
  for (const path of [place, join(place, '.ko.yaml'), join(place, '.ko.yml')]) {
    if ((await stat(path).catch(unlessNoSuchFile))?.isFile()) return path
  }
  if (!env.KO_CONFIG_PATH) return undefined
  throw new StitchError(
    'not-found',
    `KO_CONFIG_PATH is ${place}, which is neither a file nor a folder with .ko.yaml.`,
    {
      remedy: 'Correct it, or unset it.',
    },
  )
}
