import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import type { Bytes } from '../base/bytes.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import { type Digest, finishHash, hashing, verified } from '../oci/digest.ts'
import type { Options } from '../options/table.ts'
import { Meter } from '../publish/meter.ts'
import { openRepository } from '../publish/targets.ts'
import { drain, type Extent, extentOf, savedTo, scratchFolder, unlessNoSuchFile } from '../stores/files/disk.ts'
import { expandPath } from '../stores/files/paths.ts'
import { MemoryStore } from '../stores/memory-store.ts'
import type { CommandContext } from './context.ts'

export async function upload({ files, repository, mediaType }: Options, context: CommandContext): Promise<void> {
  const { log, outcome } = context
  if (!repository) throw usageError('`upload` needs a repository to push to.', 'Set `repository`.')
  const store = openRepository(repository, 'push', context)
  const path = await soleFile(files, context)
  const content = await contentOf(path, context)
  const descriptor = { mediaType, digest: await digestOfStream(content.read()), size: content.size }
  const label = path === '-' ? 'standard input' : path
  const progress = new Meter(log).track(content.size)
  // Checked again on the way, in case the file changes meanwhile.
  const open = (): Bytes => progress.count(verified(content.read(), descriptor, label))
  const status = await store.putBlob({ descriptor, from: new MemoryStore(label), open }).finally(progress.finish)
  const reference = store.locate(descriptor.digest)
  const [verb, size] = [status === 'present' ? 'Already there:' : 'Uploaded', formatSize(content.size)]
  log.info(`${verb} ${label} (${size}). A registry may remove a blob that no manifest refers to.`)
  outcome.set({ descriptor, digest: descriptor.digest, repository: store.name, reference })
  outcome.stdout = reference
  outcome.report = [
    { title: [`${verb} `, { code: label }] },
    { paragraph: [{ code: reference }, `, ${size}`] },
    { preformatted: JSON.stringify(descriptor), language: 'json' },
  ]
}

async function soleFile(patterns: readonly string[], { cwd }: CommandContext): Promise<string> {
  const [path, ...others] = (await Promise.all(patterns.map((pattern) => expandPath(pattern, cwd)))).flat()
  if (!path) throw usageError('`files` is empty.', 'Name the file to upload. On the command line, - is standard input.')
  if (others.length === 0) return path
  throw usageError(
    `\`upload\` takes one file, and \`files\` has:${itemize([path, ...others])}`,
    'Upload each by itself.',
  )
}

async function contentOf(path: string, context: CommandContext): Promise<Extent> {
  const { cwd, stdin, signal } = context
  if (path === '-') {
    if (!stdin)
      throw usageError('An action has no standard input.', 'Write the data to a file, and name that in `files`.')
    return spooled(stdin, context)
  }
  const absolute = resolve(cwd, path)
  const status = await stat(absolute).catch(unlessNoSuchFile)
  if (!status)
    throw new StitchError('not-found', `${path} does not exist.`, {
      remedy: `Check the path, which starts from ${cwd}.`,
    })
  if (status.isFIFO()) return spooled(createReadStream(absolute), context)
  if (status.isFile()) return extentOf(absolute, status.size, signal)
  throw usageError(`${path} is not a file.`, 'Pack a folder into an archive first, or let `build` make an image of it.')
}

/** The digest is needed before the upload, and a retry needs the bytes again. */
async function spooled(bytes: Bytes, context: CommandContext): Promise<Extent> {
  const path = join(await scratchFolder(context), 'upload')
  return extentOf(path, await drain(savedTo(path, bytes, context.signal)), context.signal)
}

async function digestOfStream(bytes: Bytes): Promise<Digest> {
  const hash = createHash('sha256')
  await drain(hashing(bytes, hash))
  return finishHash(hash)
}
