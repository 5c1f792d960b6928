import { readFile, stat } from 'node:fs/promises'
import { resolve } from 'node:path'
import * as v from 'valibot'
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml'
import { messageOf, StitchError, systemCode, usageError } from '../../base/errors.ts'
import { isRecord } from '../../base/json.ts'
import { enforce, limits } from '../../base/limits.ts'
import { decodeText } from '../../base/text.ts'
import { annotationsSchema } from '../../oci/descriptor.ts'

export interface SpecDocument {
  /** Every value is text, so that a tag such as 1.10 stays as it is. */
  readonly value: unknown
  /** `FILE, line N`: where a key is, or else the nearest thing around it. */
  placeOf(path: KeyPath): string
}

export async function readSpecDocument(path: string, cwd: string): Promise<SpecDocument> {
  const lineCounter = new LineCounter()
  const text = (await readText(path, cwd)).replace(/\r\n?/g, '\n')
  const document = parseDocument(text, {
    schema: 'failsafe',
    merge: true,
    lineCounter,
    logLevel: 'error',
    prettyErrors: false,
  })
  const place = (offset: number): string => `${path}, line ${lineCounter.linePos(offset).line}`
  const remedy = 'Correct the YAML.'
  const [fault] = document.errors
  // An annotation may hold braces, so in sound YAML only those that stand for a name count.
  const template = (
    fault ? /^(?!\s*#).*?\{\{/m : /^[ \t-]*(?:(?:image|tags|os|architecture|variant): [^#\n]*|- [^#\n:]*)\{\{/m
  ).exec(text)
  if (template) {
    throw usageError(
      `${place(template.index + template[0].length)}: the spec is a template that has not been rendered: it still holds "{{".`,
      'Fill it in first, or give `images` and `tags` in place of `spec`.',
    )
  }
  if (fault?.code === 'MULTIPLE_DOCS')
    throw usageError(`${place(fault.pos[0])}: a second document starts.`, 'Use a file and a step for each.')
  if (fault) throw usageError(`${place(fault.pos[0])}: ${fault.message}.`, remedy)
  try {
    return { value: document.toJS(), placeOf: (keys) => place(offsetOf(document, keys)) }
  } catch (error) {
    throw usageError(`${path}: ${messageOf(error)}.`, remedy)
  }
}

async function readText(path: string, cwd: string): Promise<string> {
  const absolute = resolve(cwd, path)
  const status = await stat(absolute).catch((cause: unknown) => {
    if (systemCode(cause) !== 'ENOENT') throw cause
    const remedy = `Check the path, which starts from ${cwd}, and that the repository is checked out.`
    throw new StitchError('not-found', `The spec ${path} does not exist.`, { remedy })
  })
  if (status.isDirectory()) throw usageError(`The spec ${path} is a folder.`, 'Name the YAML file.')
  enforce(limits.yaml, status.size, path)
  return decodeText(await readFile(absolute), path)
}

function offsetOf(document: Document, path: KeyPath): number {
  if (path.length === 0) return document.contents?.range?.[0] ?? 0
  const parent = document.getIn(path.slice(0, -1), true)
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))?.key
    : document.getIn(path, true)
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1))
}

/** A key with nothing after it is as good as absent. */
function optional<S extends v.GenericSchema>(schema: S): v.GenericSchema<unknown, v.InferOutput<S> | undefined> {
  const isNothing = (value: unknown): boolean => typeof value === 'string' && /^(|~|null|Null|NULL)$/.test(value)
  return v.optional(
    v.pipe(
      v.unknown(),
      v.transform((value): unknown => (value === null || isNothing(value) ? undefined : value)),
      v.optional(schema),
    ),
  )
}

const word = v.pipe(v.string('must be text'), v.trim(), v.nonEmpty('must not be empty'))
const words = v.array(word, 'must be a list')
const mapping = 'must be a mapping'

/** manifest-tool reads only the spellings without a dot, and passes over the others, which are the ones that users expect. */
const platformFields = {
  os: optional(word),
  architecture: optional(word),
  variant: optional(word),
  osversion: optional(word),
  'os.version': optional(word),
  osfeatures: optional(words),
  'os.features': optional(words),
}
const manifestFields = { image: word, platform: optional(v.object(platformFields, mapping)) }
const specFields = {
  image: word,
  tags: optional(words),
  annotations: optional(annotationsSchema),
  manifests: v.pipe(v.array(v.object(manifestFields, mapping), 'must be a list'), v.nonEmpty('must not be empty')),
}

export const specSchema = v.object(specFields, mapping)
export type Spec = v.InferOutput<typeof specSchema>
export type KeyPath = readonly (string | number)[]

export function unknownKeys(spec: unknown): KeyPath[] {
  const within = (value: unknown, fields: object, path: KeyPath): KeyPath[] =>
    Object.keys(isRecord(value) ? value : {}).flatMap((key) => (Object.hasOwn(fields, key) ? [] : [[...path, key]]))
  const manifests: unknown[] = isRecord(spec) && Array.isArray(spec.manifests) ? spec.manifests : []
  return [
    ...within(spec, specFields, []),
    ...manifests.flatMap((item, at) => [
      ...within(item, manifestFields, ['manifests', at]),
      ...within(isRecord(item) && item.platform, platformFields, ['manifests', at, 'platform']),
    ]),
  ]
}
