import { compareText } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { count, matchesWildcard, quote } from '../base/text.ts'
import { canonicalHost, isHost } from '../oci/reference.ts'
import type { Options } from '../options/table.ts'
import { listRepositories } from '../registry/listing.ts'
import type { Block } from '../report/document.ts'
import { distinctNames } from '../stores/files/names.ts'
import { type FileLocation, isFileLocation, noteLowering, parseLocation } from '../stores/location.ts'
import type { RunContext } from '../stores/stores.ts'
import type { Result } from './result.ts'

const forms = 'Give host/repository for its tags, HOST/ for its repositories, or a layout or archive for its names.'

export async function list({ images }: Options, context: RunContext): Promise<Result> {
  const [line, ...others] = images
  if (!line || others.length > 0)
    throw usageError(`\`list\` takes one location, and \`images\` has ${images.length}.`, forms)
  const [found, noun, plural] = await namesAt(line.location, context)
  const names = [...new Set(found)].sort(compareText)
  const report: Block[] = [
    { title: [`${count(names.length, noun, plural)} in `, { code: line.location }] },
    ...(names.length > 0 ? [{ list: names.map((name) => ({ code: name })) }] : []),
  ]
  return { outputs: { names }, report, stdout: names.join('\n') }
}

async function namesAt(text: string, context: RunContext): Promise<[names: string[], noun: string, plural?: string]> {
  const { stores, log } = context
  const host = isFileLocation(text) ? undefined : /^(?:docker:\/\/)?([^/]+)\/$/.exec(text)?.[1]
  if (host && isHost(host))
    return [await listRepositories(stores.registries.client(canonicalHost(host))), 'repository', 'repositories']
  if (/^(localhost|[\w-]+\.[\w.-]+):\d+$/.test(text))
    throw usageError(`${quote(text)} is not a repository.`, `Write ${text}/ for a registry.`)
  const location = parseLocation(text)
  if (location.kind === 'file' && !location.name && !location.digest)
    return [await namesInFiles(location, context), 'name']
  const isRepository = location.kind === 'registry' && !location.tag && !location.digest
  if (!isRepository && location.kind !== 'tag-glob')
    throw usageError(`${quote(text)} names an image, which \`inspect\` shows.`, forms)
  // Docker would take `ghcr.io` or `app.tar` for an official image.
  if (!text.includes('/') && location.repository.path.includes('.'))
    throw usageError(`${quote(text)} is not a repository.`, `Write ${text}/ for a registry, or ./${text} for a file.`)
  noteLowering(location, log)
  const tags = await stores.repository(location.repository).listTags()
  return [location.kind === 'tag-glob' ? tags.filter((tag) => matchesWildcard(location.pattern, tag)) : tags, 'tag']
}

async function namesInFiles(location: FileLocation, context: RunContext): Promise<string[]> {
  const { openFiles } = await import('../stores/files/open.ts')
  const names: string[] = []
  for (const file of await openFiles(location, context)) {
    const namedEntries = await file.namedEntries()
    const nameless = namedEntries.filter(({ name, role }) => !name && role === 'image').length
    if (nameless > 0)
      context.log.info(`${file.name} has ${count(nameless, 'image')} with no name, which \`inspect\` shows.`)
    names.push(...distinctNames(namedEntries.map(({ name }) => name)).filter((name) => name !== undefined))
  }
  return names
}
