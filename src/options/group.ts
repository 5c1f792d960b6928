import { usageError } from '../base/errors.ts'
import { isRecord } from '../base/json.ts'
import { enforce, limits } from '../base/limits.ts'
import { quote } from '../base/text.ts'
import type { Kind } from './kinds.ts'
import { parseTypedYaml } from './typed-yaml.ts'

/** From the name of each image to its own inputs, which are not parsed yet. */
export type Group = ReadonlyMap<string, Readonly<Record<string, unknown>>>

const remedy =
  'Write a map from a name to the inputs of that image, such as {app: {images: …, repository: …}}. An expression that gives several lines needs toJSON().'

export const groupMap: Kind<Group | undefined> = {
  shape: 'value',
  isIndented: true,
  async parse([text, ...others]) {
    if (text === undefined) return undefined
    if (others.length > 0) throw usageError('It is given more than once.', 'Put all images into one map.')
    const value = await parseTypedYaml(text, remedy)
    if (typeof value === 'string' && /\.(ya?ml|json)$/.test(value))
      throw usageError('It takes the map itself, not the name of a file.', 'In a shell, write --group "$(cat FILE)".')
    if (!isRecord(value)) throw usageError('It is not a map.', remedy)
    const entries = Object.entries(value).map(([name, inputs]) => {
      if (!/^[^\p{C}]{1,128}$/u.test(name))
        throw usageError(`${quote(name)} is not a name.`, 'A name is one line of at most 128 characters.')
      if (!isRecord(inputs)) throw usageError(`${quote(name)} has no map of inputs.`, remedy)
      return [name, inputs] as const
    })
    if (entries.length === 0) throw usageError('It names no image.', remedy)
    enforce(limits.group, entries.length, 'It')
    return new Map(entries)
  },
}
