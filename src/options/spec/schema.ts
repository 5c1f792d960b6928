import * as v from 'valibot'
import { isRecord } from '../../base/json.ts'
import { annotationsSchema } from '../../oci/descriptor.ts'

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
