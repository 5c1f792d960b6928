import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import type { Bytes } from '../base/bytes.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { drain, type Extent, extentOf, savedTo, scratchFolder, unlessNoSuchFile } from '../base/fs.ts'
import { standardStream } from '../base/runtime.ts'
import { itemize } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import { type Digest, finishHash, hashing, verified } from '../oci/digest.ts'
import type { Options } from '../options/table.ts'
import type { Block } from '../report/document.ts'
import { expandPath } from '../stores/files/paths.ts'
import { openRepository } from '../stores/stores.ts'
import { BlobCopier } from '../transfer/blob.ts'
import type { CommandContext, Result } from './result.ts'

export async function upload(options: Options, context: CommandContext): Promise<Result> {
  const { files, mediaType } = options
  const [repository] = options.repository
  const { log } = context
  if (!repository) throw usageError('`upload` needs a repository to push to.', 'Set `repository`.')
  const store = openRepository(repository, 'push', context)
  const path = await soleFile(files, context)
  const content = await contentOf(path, context)
  const descriptor = { mediaType, digest: await digestOfStream(content.read()), size: content.size }
  const label = path === standardStream ? 'standard input' : path
  // Checked again on the way, in case the file changes meanwhile.
  const blob = (): Bytes => verified(content.read(), descriptor, label)
  const status = await new BlobCopier(options, log).send(descriptor, { blob }, store)
  const reference = store.locate(descriptor.digest)
  const [verb, size] = [status === 'present' ? 'Already there:' : 'Uploaded', formatSize(content.size)]
  log.info(`${verb} ${label} (${size}). A registry may remove a blob that no manifest refers to.`)
  const report: Block[] = [
    { title: [`${verb} `, { code: label }] },
    { paragraph: [{ code: reference }, `, ${size}`] },
    { preformatted: JSON.stringify(descriptor), language: 'json' },
  ]
  return {
    outputs: { descriptor, digest: descriptor.digest, repository: store.name, reference },
    report,
    stdout: reference,
  }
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
  if (path === standardStream) {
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
