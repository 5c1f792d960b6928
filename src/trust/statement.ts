import * as v from 'valibot'
import { tryParseJson } from '../base/json.ts'
import { maybe } from '../oci/descriptor.ts'

/** An in-toto statement: https://github.com/in-toto/attestation/blob/main/spec/v1/statement.md */
export interface Statement {
  /** The digests that it is about. */
  readonly subjects: readonly string[]
  readonly predicateType: string
  readonly predicate: unknown
}

const statementSchema = v.object({
  _type: v.pipe(v.string(), v.startsWith('https://in-toto.io/Statement/')),
  subject: maybe(v.array(v.object({ digest: maybe(v.record(v.string(), v.string())) }))),
  predicateType: v.string(),
  predicate: v.optional(v.unknown()),
})

export function parseStatement(bytes: Uint8Array): Statement | undefined {
  const result = v.safeParse(statementSchema, tryParseJson(bytes), { abortEarly: true })
  if (!result.success) return undefined
  const { subject = [], predicateType, predicate } = result.output
  const subjects = subject.flatMap(({ digest = {} }) => Object.entries(digest).map((pair) => pair.join(':')))
  return { subjects, predicateType, predicate }
}
