import { messageOf, systemCode } from '../../base/errors.ts'
import { isRecord, tryParseJson, withLowerCaseKeys } from '../../base/json.ts'
import { limits } from '../../base/limits.ts'
import type { Runtime } from '../../base/runtime.ts'
import { quote } from '../../base/text.ts'
import { formatDuration } from '../../base/units.ts'
import type { Credential } from './credential.ts'

/** Asks `docker-credential-NAME`. One that fails only warns, since public images need no credentials. */
export async function askHelper(
  name: string,
  server: string,
  runtime: Runtime,
  timeout: number,
): Promise<Credential | undefined> {
  const program = `docker-credential-${name}`
  const giveUp = (problem: string): undefined => {
    runtime.log.warning(
      `The credential helper ${quote(program)} ${problem}, so it gives no credentials for ${server}. Repair it, or use \`registry-auth\`.`,
    )
  }
  if (!/^[\w.-]+$/.test(name)) return giveUp('is not a plain program name')
  const { execFile } = await import('node:child_process')
  const options = {
    env: runtime.env,
    timeout,
    killSignal: 'SIGKILL',
    maxBuffer: limits.reply.max,
    signal: runtime.signal,
  } as const
  const { error, output } = await new Promise<{ error: Error | null; output: string }>((resolve) => {
    const child = execFile(program, ['get'], options, (error, output) => resolve({ error, output }))
    child.stdin?.on('error', () => {}).end(server)
  })
  runtime.signal.throwIfAborted()
  // What a helper prints is never shown: it may be the secret.
  if (error) {
    if (output.includes('credentials not found')) return undefined
    if (systemCode(error) === 'ENOENT') return giveUp('is not on the PATH')
    if ('killed' in error && error.killed) return giveUp(`gave no answer in ${formatDuration(timeout)}`)
    return giveUp(`failed (${'code' in error ? String(error.code) : messageOf(error)})`)
  }
  const answer = tryParseJson(output)
  // Docker reads it with Go, which takes keys in any case.
  const { username = '', secret } = withLowerCaseKeys(isRecord(answer) ? answer : {})
  if (typeof secret !== 'string') return giveUp('did not print the expected JSON')
  if (secret === '') return undefined
  return username === '<token>' ? { identityToken: secret } : { username: String(username ?? ''), password: secret }
}
