import { readFile, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { StitchError } from '../base/errors.ts'
import { unlessNoSuchFile } from '../base/fs.ts'
import type { Runtime } from '../base/runtime.ts'
import type { Field } from '../kubernetes/yaml/nodes.ts'
import type { YamlNode } from '../kubernetes/yaml/tree.ts'
import { parseYaml, rootsOf } from '../kubernetes/yaml-file.ts'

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
  const file = parseYaml(path ? await readFile(path) : new Uint8Array(), path ?? '')
  const [{ nodes }, [settings = 0]] = [file, rootsOf(file)]
  const fieldsOf = (node: YamlNode, problem: string): Iterable<Field> => {
    if (nodes.text(node) || nodes.tree.kind(nodes.followed(node)) === 'list') throw invalid(problem)
    return nodes.fields(node)
  }
  const image = (key: string, value: YamlNode): string => {
    const text = nodes.text(value)?.trim()
    if (!text) throw invalid(`the value of ${key} is not an image`)
    return text
  }
  let defaultBase = ''
  const overrides = new Map<string, string>()
  const ignored: string[] = []
  for (const { key, value } of fieldsOf(settings, 'it is not a map of settings')) {
    if (key.toLowerCase() === 'defaultbaseimage') defaultBase = image(key, value)
    else if (key.toLowerCase() !== 'baseimageoverrides') ignored.push(key)
    else
      for (const override of fieldsOf(value, `${key} is not a map`))
        overrides.set(override.key.toLowerCase(), image(override.key, override.value))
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
