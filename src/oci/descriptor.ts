import * as v from 'valibot'
import { isRecord } from '../base/json.ts'
import { type Digest, isDigest } from './digest.ts'
import { isMediaType } from './media-types.ts'
import type { Platform } from './platform.ts'

export type Annotations = Readonly<Record<string, string>>

/** Parsed descriptors also keep whatever other fields their source gave them. */
export interface Descriptor {
  readonly mediaType: string
  readonly digest: Digest
  readonly size: number
  readonly platform?: Platform | undefined
  readonly annotations?: Annotations | undefined
  readonly artifactType?: string | undefined
  readonly urls?: readonly string[] | undefined
  readonly data?: string | undefined
}

/** Go writes an absent value as null. */
export function maybe<S extends v.GenericSchema>(schema: S): v.GenericSchema<unknown, v.InferOutput<S> | undefined> {
  return v.pipe(
    v.optional(v.nullable(schema), null),
    v.transform((value) => (value ?? undefined) as v.InferOutput<S> | undefined),
  )
}

/** Not `v.record`, which drops keys such as "constructor". */
export const annotationsSchema = v.custom<Annotations>(
  (value) => isRecord(value) && Object.values(value).every((item) => typeof item === 'string'),
  'must map text to text',
)

export const platformFields = {
  variant: maybe(v.string()),
  'os.version': maybe(v.string()),
  'os.features': maybe(v.array(v.string())),
}

export const descriptorSchema: v.GenericSchema<unknown, Descriptor> = v.looseObject({
  mediaType: v.pipe(v.string(), v.check(isMediaType, 'must be a media type')),
  digest: v.custom<Digest>(isDigest, 'must be a sha256 or sha512 digest'),
  size: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
  platform: maybe(v.looseObject({ os: v.string(), architecture: v.string(), ...platformFields })),
  annotations: maybe(annotationsSchema),
  artifactType: maybe(v.string()),
  urls: maybe(v.array(v.string())),
  data: maybe(v.string()),
})

/** The descriptor without platform, annotations or other optional fields. */
export function bareDescriptor({ mediaType, digest, size }: Descriptor): Descriptor {
  return { mediaType, digest, size }
}

export function describeIssue([issue]: readonly [v.BaseIssue<unknown>, ...v.BaseIssue<unknown>[]]): string {
  const field = v.getDotPath(issue) ?? 'its JSON'
  if (issue.input === undefined) return `${field} is missing`
  return issue.message.startsWith('must')
    ? `${field} ${issue.message}`
    : `${field} must be ${issue.expected ?? 'a whole number'}`
}

/** The value as the schema gives it. `refusal` makes the error from the first thing that is wrong with it. */
export function conform<T>(
  schema: v.GenericSchema<unknown, T>,
  value: unknown,
  refusal: (problem: string) => Error,
): T {
  const result = v.safeParse(schema, value, { abortEarly: true })
  if (!result.success) throw refusal(describeIssue(result.issues))
  return result.output
}
