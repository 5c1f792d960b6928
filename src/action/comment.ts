import { context, getOctokit } from '@actions/github'
import { isRecord } from '../base/json.ts'
import type { Log } from '../base/log.ts'
import type { Options } from '../options/table.ts'
import type { Block } from '../report/document.ts'
import { toMarkdown } from '../report/markdown.ts'
import { imageKey } from './image-key.ts'

type Octokit = ReturnType<typeof getOctokit>

/** GitHub refuses more than 65,536 characters. */
const largestComment = 60_000

function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return isRecord(error) && typeof error.status === 'number' && statuses.includes(error.status)
}

/** Creates the comment for this image, or updates it. Fails only with what is worth a warning. */
export async function keepComment(
  blocks: readonly Block[],
  options: Options,
  clean: (text: string) => string,
  log: Log,
): Promise<void> {
  const { pull_request: pullRequest, issue } = context.payload
  const number = pullRequest?.number ?? (issue?.pull_request ? issue.number : undefined)
  if (!number) return log.notice(`No comment is made, since the event ${context.eventName} has no pull request.`)
  if (!options.githubToken) return log.notice('No comment is made, since `github-token` is empty.')
  const marker = `<!-- oci-stitch:${imageKey(options)} -->\n`
  const body = marker + toMarkdown([...blocks, ...footer()], clean, largestComment)
  const octokit = getOctokit(options.githubToken, { log: { debug() {}, info() {}, warn() {}, error() {} } })
  octokit.hook.before('request', (request) => {
    request.request = { ...request.request, signal: AbortSignal.timeout(options.timeout) }
  })
  try {
    log.info(await writeComment(octokit, number, marker, body))
  } catch (error) {
    if (!hasStatus(error, 403, 404) || /rate limit/i.test(String(error))) throw error
    log.notice(
      "No comment is made, since the token may not write one. Give the job `pull-requests: write`. Runs for forks never have that, and Dependabot's not by default.",
    )
  }
}

async function writeComment(octokit: Octokit, number: number, marker: string, body: string): Promise<string> {
  const { issues } = octokit.rest
  const thread = { ...context.repo, issue_number: number }
  const comments = await octokit.paginate(issues.listComments, { ...thread, per_page: 100 })
  const marked = comments.filter((comment) => comment.body?.startsWith(marker.trim()))
  // Anyone can write the marker, and a token with enough rights could edit their comment.
  const login = marked.length > 0 ? await ownLogin(octokit) : undefined
  const own = marked.find(({ user }) => user?.login === login)
  if (!own) {
    await issues.createComment({ ...thread, body })
    return `Commented on pull request ${number}.`
  }
  if (own.body?.trim() !== body.trim()) await issues.updateComment({ ...context.repo, comment_id: own.id, body })
  return `The comment on pull request ${number} is up to date.`
}

/** REST tells who a person's token is, and refuses an app's, which GraphQL knows. */
async function ownLogin(octokit: Octokit): Promise<string> {
  try {
    return (await octokit.rest.users.getAuthenticated()).data.login
  } catch (error) {
    if (!hasStatus(error, 403, 404)) throw error
  }
  const answer = await octokit.graphql<unknown>('query { viewer { login } }').catch((error: unknown) => {
    if (hasStatus(error, 500, 502, 503, 504)) throw error
  })
  const login = isRecord(answer) && isRecord(answer.viewer) ? answer.viewer.login : undefined
  return typeof login === 'string' ? login.replace(/(\[bot\])?$/, '[bot]') : 'github-actions[bot]'
}

function footer(): Block[] {
  const { owner, repo } = context.repo
  const link = `${context.serverUrl}/${owner}/${repo}/actions/runs/${context.runId}`
  return context.runId ? [{ paragraph: ['From ', { link, text: 'this run' }, ' of oci-stitch.'] }] : []
}
