import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import * as v from 'valibot'
import { StitchError } from '../../base/errors.ts'
import { unlessNoSuchFile } from '../../base/fs.ts'
import { isRecord, tryParseJson } from '../../base/json.ts'
import { decodeText } from '../../base/text.ts'
import { conform, maybe } from '../../oci/descriptor.ts'

const appSchema = v.object({
  name: v.pipe(v.string(), v.trim(), v.nonEmpty('must not be empty')),
  main: maybe(v.string()),
  kone: maybe(v.object({ defaultBaseImage: maybe(v.string()) })),
})

async function readJson(folder: string): Promise<{ path: string; exists: boolean; json: unknown }> {
  const path = join(folder, 'package.json')
  const bytes = await readFile(path).catch(unlessNoSuchFile)
  return { path, exists: bytes !== undefined, json: bytes && tryParseJson(decodeText(bytes, path)) }
}

export async function readAppPackage(folder: string): Promise<v.InferOutput<typeof appSchema>> {
  const { path, exists, json } = await readJson(folder)
  if (!exists) {
    throw new StitchError('not-found', `\`app\`: there is no ${path}.`, {
      remedy: 'Name the folder of a Node.js app, or a Go package as ko://IMPORT/PATH or ko://./FOLDER.',
    })
  }
  const refusal = (problem: string): StitchError =>
    new StitchError('invalid', `${path}: ${problem}.`, {
      remedy: 'It needs a `name`, and may have `main` and `kone.defaultBaseImage`.',
    })
  if (json === undefined) throw refusal('it is not JSON')
  return conform(appSchema, json, refusal)
}

export interface Dependency {
  readonly name: string
  readonly isRequired: boolean
}

/** What a package needs at run time. */
export async function dependenciesOf(folder: string): Promise<Dependency[]> {
  const { json } = await readJson(folder)
  const namesIn = (field: string): string[] => (isRecord(json) && isRecord(json[field]) ? Object.keys(json[field]) : [])
  const [plain, optional] = [namesIn('dependencies'), namesIn('optionalDependencies')]
  return [...new Set([...plain, ...optional, ...namesIn('peerDependencies')])]
    .filter((name) => /^(@[^/\\]+\/)?[^./\\][^/\\]*$/.test(name))
    .map((name) => ({ name, isRequired: plain.includes(name) && !optional.includes(name) }))
}
