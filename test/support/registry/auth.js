import { randomBytes } from 'node:crypto'
import { jsonAnswer, refusal } from './answers.js'

const SERVICE = 'test-registry'

/** Splits `repository:a/b:pull,push` into its type, name and actions. */
export function parseScope(scope) {
  const [, type, name, actions = ''] = scope.match(/^([^:]+):(.+):([^:]*)$/) ?? []
  return { type, name, actions: actions.split(',') }
}

/** The user whom a Basic `Authorization` header proves, if any. */
export function basicUser(users, header = '') {
  const pair = /^basic /i.test(header) && Buffer.from(header.slice(6), 'base64').toString()
  return Object.keys(users).find((user) => pair === `${user}:${users[user]}`)
}

function scopesNeeded({ kind, method, repository, query }) {
  if (kind === 'ping') return []
  if (kind === 'catalog') return ['registry:catalog:*']
  const reads = kind !== 'upload' && (method === 'GET' || method === 'HEAD')
  const actions = reads ? 'pull' : method === 'DELETE' && kind !== 'upload' ? 'delete' : 'pull,push'
  const source = kind === 'mount' && query.from ? [`repository:${query.from}:pull`] : []
  return [`repository:${repository}:${actions}`, ...source]
}

/** Basic and token authentication, and the token service. */
export class Auth {
  issuedSecrets = []
  tokens = new Map()
  #refreshTokens = new Map()

  constructor(options) {
    this.options = options
  }

  newSecret(prefix) {
    this.issuedSecrets.push(`${prefix}-${randomBytes(18).toString('hex')}`)
    return this.issuedSecrets.at(-1)
  }

  newRefreshToken(user) {
    const token = this.newSecret('refresh')
    this.#refreshTokens.set(token, user)
    return token
  }

  /** An access token for as much of the scopes as the user may have. */
  newToken(user, scopes) {
    const token = this.newSecret('token')
    const expires = Date.now() + this.options.tokenLifetime * 1000
    const grants = scopes.flatMap((scope) => {
      const { type, name, actions } = parseScope(scope)
      return actions.filter((action) => this.#may(user, type, name, action)).map((action) => `${name}:${action}`)
    })
    this.tokens.set(token, { grants, expires })
    return token
  }

  #may(user, type, name, action) {
    if (user === undefined && !(this.options.anonymousPull && action === 'pull')) return false
    return type === 'registry' || this.options.access(user, name, action)
  }

  #liveToken({ headers }) {
    const token = this.tokens.get(headers.authorization?.match(/^bearer (.+)$/i)?.[1])
    return token?.expires > Date.now() ? token : undefined
  }

  /** Whether the request's credentials cover the scope. */
  covers(request, scope) {
    const { type, name, actions } = parseScope(scope)
    const { auth, users } = this.options
    if (auth === 'none') return true
    if (auth === 'bearer') return actions.every((each) => this.#liveToken(request)?.grants.includes(`${name}:${each}`))
    return actions.every((each) => this.#may(basicUser(users, request.headers.authorization), type, name, each))
  }

  /** The refusal that the request earns, if any. */
  check(request, realm) {
    const { auth, users } = this.options
    if (auth === 'none') return undefined
    const scopes = scopesNeeded(request)
    const { authorization } = request.headers
    if (request.kind === 'catalog' && this.options.openPing && !authorization) return undefined
    const covered = scopes.every((scope) => this.covers(request, scope))
    const challenge = (text) => refusal(401, 'UNAUTHORIZED', 'authentication required', { 'www-authenticate': text })
    if (auth === 'basic') {
      if (basicUser(users, authorization) === undefined) {
        return covered && scopes.length && !authorization ? undefined : challenge(`Basic realm="${SERVICE}"`)
      }
      return covered ? undefined : refusal(403, 'DENIED', 'requested access to the resource is denied')
    }
    const token = this.#liveToken(request)
    if (token && covered) return undefined
    const error = token ? 'insufficient_scope' : authorization && 'invalid_token'
    const fields = Object.entries({ realm, service: SERVICE, scope: scopes.join(' '), error })
    return challenge(`Bearer ${fields.flatMap(([key, value]) => (value ? `${key}="${value}"` : []))}`)
  }

  /** Answers the token service's GET and POST flows. */
  serveToken({ method, headers, body, search }) {
    const { users, refreshTokens, firstScopeOnly, tokenLifetime } = this.options
    const posted = method === 'POST'
    if (posted && !refreshTokens) return { status: 404, body: '404 page not found\n' }
    const form = new URLSearchParams(posted ? body.toString() : search)
    if (form.get('service') !== SERVICE) return refusal(400, 'UNSUPPORTED', 'unknown service')
    if (posted && !form.get('client_id')) return jsonAnswer({ error: 'invalid_request' }, {}, 400)
    const user = posted ? this.#redeem(form) : basicUser(users, headers.authorization)
    const isLenient = this.options.anonymousOnWrongPassword && form.has('scope')
    if (user === undefined && (posted || (headers.authorization && !isLenient))) {
      return refusal(401, 'UNAUTHORIZED', 'incorrect username or password')
    }
    const scopes = form.getAll('scope').flatMap((text) => text.split(' '))
    const token = this.newToken(user, firstScopeOnly ? scopes.slice(0, 1) : scopes)
    const fields = posted ? { access_token: token, refresh_token: this.newRefreshToken(user) } : { token }
    return jsonAnswer({ ...fields, expires_in: tokenLifetime })
  }

  #redeem(form) {
    if (form.get('grant_type') === 'password') {
      return this.options.users[form.get('username')] === form.get('password') ? form.get('username') : undefined
    }
    if (form.get('grant_type') !== 'refresh_token') return undefined
    const user = this.#refreshTokens.get(form.get('refresh_token'))
    if (this.options.refreshTokens !== 'reusable') this.#refreshTokens.delete(form.get('refresh_token'))
    return user
  }
}
