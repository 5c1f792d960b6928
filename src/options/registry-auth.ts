import { usageError } from '../base/errors.ts'
import { isRecord } from '../base/json.ts'
import { dockerHub } from '../oci/reference.ts'
import type { Login } from '../registry/auth/keychain.ts'
import type { Kind } from './kinds.ts'
import { parseTypedYaml } from './typed-yaml.ts'

const remedy =
  'Write a YAML list whose items have `registry`, `username` and `password`. Quote a password that holds YAML syntax, as toJSON() does.'
// No other key, since a misspelt `registry` would offer the password to Docker Hub. The last two are docker/login-action's.
const keys = ['registry', 'username', 'password', 'ecr', 'scope']

function isItem(item: unknown): item is Partial<Login> {
  return isRecord(item) && Object.entries(item).every(([key, value]) => keys.includes(key) && typeof value === 'string')
}

export const loginList: Kind<Login[]> = {
  shape: 'list',
  isIndented: true,
  parse: async (texts) => (await Promise.all(texts.map(parseLogins))).flat(),
}

async function parseLogins(source: string): Promise<Login[]> {
  const items = await parseTypedYaml(source, remedy)
  if (!Array.isArray(items) || !items.every(isItem))
    throw usageError('It is not a list of logins, or an item has an unknown key.', remedy)
  return items.flatMap(({ registry, username, password }, at) => {
    // Secrets are empty in a fork's pull request, where public images can still be read.
    if (password === '') return []
    if (!password || !username) throw usageError(`Item ${at + 1} has no ${password ? 'username' : 'password'}.`, remedy)
    return [{ registry: registry || dockerHub, username, password }]
  })
}
