import { json as readJson } from 'node:stream/consumers'
import { listen } from './listen.js'
import { GITHUB_TOKEN } from './run.js'
import { tempFile } from './temp.js'

const THREAD = '/repos/acme/app/issues/7/comments'
const refusal = [403, { message: 'Resource not accessible by integration' }]

/**
 * A stand-in for GitHub's API, with pull request 7 of acme/app. Its fields may be changed while it runs: `login` (whose
 * the token is), `readOnly`, and `answer`, a `[status, body]` or 'stall' for every request.
 */
export async function githubFor(t, fields) {
  const github = { login: 'github-actions[bot]', comments: [], requests: [], ...fields }
  const add = (login, body) =>
    github.comments[github.comments.push({ id: github.comments.length + 1, user: { login }, body }) - 1]

  function page(url) {
    const size = Math.min(100, Number(url.searchParams.get('per_page') ?? 30))
    const number = Number(url.searchParams.get('page') ?? 1)
    const link = `<${server.url}${THREAD}?per_page=${size}&page=${number + 1}>; rel="next"`
    return [
      200,
      github.comments.slice((number - 1) * size, number * size),
      number * size < github.comments.length && { link },
    ]
  }

  function route({ method, headers }, url, sent) {
    const { login } = github
    if (headers.authorization !== `token ${GITHUB_TOKEN}`) return [401, { message: 'Bad credentials' }]
    if (url.pathname === '/user') return login.endsWith('[bot]') ? refusal : [200, { login }]
    if (url.pathname === '/graphql') return [200, { data: { viewer: { login } } }]
    if (method === 'GET' && url.pathname === THREAD) return page(url)
    if (github.readOnly) return refusal
    if (sent?.body.length > 65_536) return [422, { message: 'Body is too long (maximum is 65536 characters)' }]
    if (method === 'POST' && url.pathname === THREAD) return [201, add(login, sent.body)]
    const edited = github.comments.find(({ id }) => url.pathname === `/repos/acme/app/issues/comments/${id}`)
    return method === 'PATCH' && edited ? [200, Object.assign(edited, sent)] : [404, { message: 'Not Found' }]
  }

  const server = await listen(async (request, response) => {
    const url = new URL(request.url, server.url)
    const sent = request.method === 'GET' ? undefined : await readJson(request)
    github.requests.push(`${request.method} ${url.pathname}`)
    if (github.answer === 'stall') return
    const [status, body, headers] = github.answer ?? route(request, url, sent)
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body))
  })
  t.after(() => server.close())

  /** The runner's variables for an event. */
  const env = (event = 'pull_request', payload = { pull_request: { number: 7 } }) => ({
    GITHUB_API_URL: server.url,
    GITHUB_REPOSITORY: 'acme/app',
    GITHUB_RUN_ID: '42',
    GITHUB_EVENT_NAME: event,
    GITHUB_EVENT_PATH: tempFile('event.json', JSON.stringify(payload)),
  })
  return Object.assign(github, { add, env })
}
