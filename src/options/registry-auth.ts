import * as v from 'valibot'
import { usageError } from '../base/errors.ts'
import { dockerHub } from '../oci/reference.ts'
import type { Login } from '../registry/auth/keychain.ts'
import type { Kind } from './kinds.ts'

const remedy =
  'Write a YAML list whose items have `registry`, `username` and `password`. Quote a password that holds YAML syntax, as toJSON() does.'
const text = v.optional(v.string())
// Strict, since a misspelt `registry` would offer the password to Docker Hub. `ecr` and `scope` are docker/login-action's.
const loginsSchema = v.array(v.strictObject({ registry: text, username: text, password: text, ecr: text, scope: text }))

export const loginList: Kind<Login[]> = {
  shape: 'list',
  isIndented: true,
  parse: async (texts) => (await Promise.all(texts.map(parseLogins))).flat(),
}

/** Errors give positions only, since any of the text may be a secret. */
async function parseLogins(source: string): Promise<Login[]> {
  const { parseDocument } = await import('yaml')
  // Every value is text, so that a password such as 0123 stays as it is.
  const document = parseDocument(source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n'), {
    schema: 'failsafe',
    logLevel: 'silent',
  })
  const [fault] = [...document.errors, ...document.warnings]
  if (fault) throw usageError(`Line ${fault.linePos?.[0].line ?? 1} is not valid YAML.`, remedy)
  const result = v.safeParse(loginsSchema, plainValue(document))
  if (!result.success) throw usageError('It is not a list of logins, or an item has an unknown key.', remedy)
  return result.output.flatMap(({ registry, username, password }, at) => {
    // Secrets are empty in a fork's pull request, where public images can still be read.
    if (password === '') return []
    if (!password || !username) throw usageError(`Item ${at + 1} has no ${password ? 'username' : 'password'}.`, remedy)
    return [{ registry: registry || dockerHub, username, password }]
  })
}

/** A password that starts with "*" is an alias, and the error would quote it. */
function plainValue(document: { toJS(): unknown }): unknown {
  try {
    return document.toJS()
  } catch {
    return undefined
  }
}
