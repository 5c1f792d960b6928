// The action in .github/actions/setup. An expression cannot read YAML, and a shell script could not share these parsers.

import * as core from '@actions/core'
import { causesOf, usageError, withPrefix } from '../../base/errors.ts'
import { isRecord, tryParseJson } from '../../base/json.ts'
import { oneOf } from '../../options/kinds.ts'
import { parseOptions } from '../../options/parse.ts'
import { loginList } from '../../options/registry-auth.ts'
import { secretsOf } from '../../registry/auth/credential.ts'
import { matchingKeys } from '../../registry/auth/key-match.ts'
import { jobLogins } from '../../registry/auth/keychain.ts'
import { SafeText } from '../../report/safe-text.ts'
import { decodePending } from '../../tags/pending.ts'
import { ActionLog } from '../log.ts'
import { parseIdentities } from './identities.ts'
import { attestOutputs, cosignOutputs, type LoginsFor, passwordOnOneLine, requireSignable } from './signing.ts'

const { env } = process
const log = new ActionLog(new SafeText())

async function named<T>(input: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read()
  } catch (error) {
    throw withPrefix(`\`${input}\``, error)
  }
}

async function checkInputs(): Promise<Record<string, string>> {
  const json = tryParseJson(core.getInput('inputs'))
  const inputs = new Map(Object.entries(isRecord(json) ? json : {}).map(([name, value]) => [name, String(value ?? '')]))
  // The workflow sets `verify` by default, which `finish` would refuse.
  if (inputs.get('finish')) inputs.delete('verify')
  const options = await parseOptions('create', (name) => [inputs.get(name) ?? ''])
  const identities = await named('registry-identities', () => parseIdentities(inputs.get('registry-identities') ?? ''))
  if (Object.keys(identities).length > 0 && !env.ACTIONS_ID_TOKEN_REQUEST_URL)
    throw usageError(
      '`registry-identities` is set, and the job has no OIDC token.',
      'Give the calling job the permission id-token: write.',
    )
  const signing = { attest: inputs.get('attest') === 'true', sign: inputs.get('sign') === 'true' }
  const format = await named('signature-format', () =>
    oneOf('bundle', 'legacy', 'both')(inputs.get('signature-format') || 'bundle'),
  )
  if (format !== 'bundle' && !signing.sign)
    throw usageError('`signature-format` is set, and `sign` is not.', 'Set `sign: true`.')
  requireSignable(signing, options, env)
  return { identities: JSON.stringify(identities) }
}

async function describePending(pending: string): Promise<Record<string, string>> {
  const images = decodePending(pending)
  const text = core.getInput('registry-auth', { trimWhitespace: false })
  const given = await named('registry-auth', () => loginList.parse(text.trim() ? [text] : []))
  const token = core.getInput('github-token')
  const loginsFor: LoginsFor = (repository) => {
    const logins = [
      ...matchingKeys(given, ({ registry }) => registry, repository),
      ...jobLogins(repository, token, env),
    ]
    // The runner prints what a step is given, so each spelling in the outputs is masked.
    for (const secret of logins.flatMap((login) => [...secretsOf(login), passwordOnOneLine(login)])) log.secret(secret)
    return logins
  }
  return { ...cosignOutputs(images, loginsFor), ...attestOutputs(images, loginsFor) }
}

const pending = core.getInput('pending')
try {
  for (const [name, text] of Object.entries(await (pending ? describePending(pending) : checkInputs())))
    core.setOutput(name, text)
} catch (error) {
  for (const { text } of causesOf(error)) log.error(text)
  log.finish(undefined)
  log.info(pending ? 'No tag was moved.' : 'Nothing was pushed.')
  process.exitCode = 1
}
