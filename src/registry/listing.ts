import * as v from 'valibot'
import { StitchError } from '../base/errors.ts'
import { tryParseJson } from '../base/json.ts'
import { enforce, limits } from '../base/limits.ts'
import { maybe } from '../oci/descriptor.ts'
import type { RegistryClient } from './client.ts'
import type { Reply } from './net/follow.ts'
import type { Repository } from './repository.ts'
import type { Call } from './requester.ts'

/** The most that Amazon ECR takes. */
const pageSize = 1000
const namesSchema = v.object({ tags: maybe(v.array(v.string())), repositories: maybe(v.array(v.string())) })

type PagedCall = Pick<Call, 'task' | 'need' | 'target' | 'headers' | 'sameOriginOnly'>

/** Follows `Link`: a short page need not be the last. */
export async function* pagesOf(client: RegistryClient, call: PagedCall): AsyncGenerator<Reply> {
  const seen = new Set<string>()
  for (let target: string | URL | undefined = call.target; target; ) {
    if (seen.has(String(target))) throw badListing(call.task, 'its pages go round in a circle')
    seen.add(String(target))
    enforce(limits.pages, seen.size, `The attempt to ${call.task}`)
    const reply: Reply = await client.send({ ...call, target, method: 'GET', expect: [200], limit: limits.listing })
    target = nextPage(reply)
    yield reply
  }
}

function nextPage({ header, url }: Reply): URL | undefined {
  const links = [...(header('link') ?? '').matchAll(/<([^<>]*)>([^<]*)/g)]
  const next = links.find(([, , parameters = '']) => /;\s*rel\s*=\s*"?(\w+ )*next\b/i.test(parameters))?.[1]
  if (!next || !URL.canParse(next, url.href)) return undefined
  const link = new URL(next, url)
  // Artifactory names the repository behind a virtual one. The next page of a list is never another repository's.
  const endpointOf = ({ pathname }: URL): string | undefined => /\/(tags\/list|referrers\/[^/]+)$/.exec(pathname)?.[0]
  if (link.origin === url.origin && endpointOf(url) && endpointOf(url) === endpointOf(link))
    link.pathname = url.pathname
  return link
}

function badListing(task: string, problem: string): StitchError {
  return new StitchError('refused', `Could not ${task}: ${problem}.`, {
    remedy: 'Check that this host is a registry, and any proxy before it.',
  })
}

function namesIn(reply: Reply, task: string): string[] {
  const result = v.safeParse(namesSchema, tryParseJson(reply.bytes))
  if (!result.success) throw badListing(task, 'the answer is not a list of names')
  return result.output.tags ?? result.output.repositories ?? []
}

async function allNames(client: RegistryClient, call: PagedCall): Promise<string[]> {
  const names = new Set<string>()
  for await (const reply of pagesOf(client, call)) for (const name of namesIn(reply, call.task)) names.add(name)
  return [...names]
}

function tagsCall({ name, path, pull }: Repository): PagedCall {
  return { task: `list the tags of ${name}`, need: pull, target: `${path}/tags/list?n=${pageSize}` }
}

export function listTags(repository: Repository): Promise<string[]> {
  return allNames(repository.client, tagsCall(repository))
}

export function listRepositories(client: RegistryClient): Promise<string[]> {
  const need = { path: '', access: 'pull', scopes: ['registry:catalog:*'] } as const
  return allNames(client, { task: `list the repositories of ${client.host}`, need, target: '_catalog' })
}
