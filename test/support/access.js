import { readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { tempFile } from './temp.js'

/** A folder for `DOCKER_CONFIG` that holds this config.json. */
export const dockerConfig = (json) =>
  dirname(tempFile('config.json', typeof json === 'string' ? json : JSON.stringify(json)))

/** The variables that log in to these registries and trust their CAs, for Node and for Go tools. */
export function accessEnv(registries) {
  const logins = registries.filter(({ credentials, options }) => credentials && options?.auth !== 'none')
  const auths = logins.map(({ host, credentials: { username, password } }) => [
    host,
    { auth: Buffer.from(`${username}:${password}`).toString('base64') },
  ])
  const env = { DOCKER_CONFIG: dockerConfig({ auths: Object.fromEntries(auths) }) }
  const authorities = registries.flatMap(({ caFile }) => (caFile ? readFileSync(caFile, 'utf8') : []))
  if (!authorities.length) return env
  const bundle = tempFile('ca.pem', authorities.join('\n'))
  return { ...env, NODE_EXTRA_CA_CERTS: bundle, SSL_CERT_FILE: bundle }
}
