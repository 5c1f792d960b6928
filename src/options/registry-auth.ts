import * as v from 'valibot'
import { usageError } from '../base/errors.ts'
import { dockerHub } from '../oci/reference.ts'
import type { Login } from '../registry/auth/keychain.ts'
import type { Kind } from './kinds.ts'
import { parseTypedYaml } from './typed-yaml.ts'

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

async function parseLogins(source: string): Promise<Login[]> {
  const result = v.safeParse(loginsSchema, await parseTypedYaml(source, remedy))
  if (!result.success) throw usageError('It is not a list of logins, or an item has an unknown key.', remedy)
  return result.output.flatMap(({ registry, username, password }, at) => {
    // Secrets are empty in a fork's pull request, where public images can still be read.
    if (password === '') return []
    if (!password || !username) throw usageError(`Item ${at + 1} has no ${password ? 'username' : 'password'}.`, remedy)
    return [{ registry: registry || dockerHub, username, password }]
  })
}
