import { stat } from 'node:fs/promises'
import { basename, posix, resolve } from 'node:path'
import { absentAsUndefined, StitchError, usageError } from '../base/errors.ts'
import { unlessNoSuchFile } from '../base/fs.ts'
import { itemize, quote } from '../base/text.ts'
import type { Platform } from '../oci/platform.ts'
import { expandTemplate, hasPlaceholders } from '../oci/platform-template.ts'
import { expandPath } from '../stores/files/paths.ts'
import type { BuildContext } from './context.ts'
import { itemOf, mayHoldSecrets, walk } from './host-files.ts'
import { LayerTree } from './layer-tree.ts'

/** One item of `files`. Both sides may hold platform placeholders. */
export interface FileLine {
  readonly source: string
  readonly destination: string
}

export function parseFileLine(text: string): FileLine {
  const [, source, destination] = /^((?:[A-Za-z]:(?=[\\/]))?.*?):((?:[A-Za-z]:)?[\\/].*)$/s.exec(text) ?? []
  if (!source || !destination) {
    throw usageError(
      `\`files\`: ${quote(text)} is not SOURCE:DESTINATION.`,
      'Write a local path, a colon, and an absolute path in the image: dist/app-{arch}:/usr/local/bin/app.',
    )
  }
  if (destination.split(/[\\/]/).includes('..') || /\p{Cc}/u.test(destination)) {
    throw usageError(
      `\`files\`: the destination ${quote(destination)} holds ".." or a control character.`,
      'Write the plain path in the image.',
    )
  }
  return { source, destination }
}

/** A path in the image as trees spell it: Windows' drive letter and backslashes go. */
export function imagePath(text: string, { os }: Platform): string {
  return os === 'windows' ? text.replace(/^c:/i, '').replaceAll('\\', '/') : text
}

async function matchesOf(source: string, cwd: string): Promise<string[]> {
  const paths = ((await expandPath(source, cwd).catch(absentAsUndefined)) ?? []).map((path) => resolve(cwd, path))
  const found = await Promise.all(paths.map((path) => stat(path).catch(unlessNoSuchFile)))
  // `**` matches a folder and its files alike, which would bring them twice.
  return paths.filter((_, at) => found[at] && !(source.includes('**') && found[at].isDirectory()))
}

/** Whether a job of a `join` has the files that only this platform needs. Having some counts, so that a gap fails. */
export async function hasFilesFor(lines: readonly FileLine[], platform: Platform, cwd: string): Promise<boolean> {
  const byPlatform = lines.filter(({ source }) => hasPlaceholders(source))
  // A file for {os} alone is in every job, and says nothing about the CPU.
  const byCpu = byPlatform.filter(({ source }) => source.includes('arch}'))
  const telling = byCpu.length > 0 ? byCpu : byPlatform
  const found = await Promise.all(telling.map(({ source }) => matchesOf(expandTemplate(source, platform), cwd)))
  return found.length === 0 || found.some((paths) => paths.length > 0)
}

/** A folder gives its content, and what a pattern matches keeps its name. A link that is named is followed; others stay links. */
export async function addedFiles(
  lines: readonly FileLine[],
  platform: Platform,
  { context: { cwd, log }, isOutput }: BuildContext,
): Promise<LayerTree> {
  const tree = new LayerTree()
  const unnamed: string[] = []
  for (const line of lines) {
    const { paths, destination, isPattern } = await locate(line, platform, cwd)
    for (const path of paths.filter((match) => !isPattern || !isOutput(match))) {
      const item = await itemOf(path, await stat(path))
      const keepsName = (item.kind === 'file' || isPattern) && /\/\.?$/.test(destination)
      const place = posix.resolve(destination, keepsName ? basename(path) : '.')
      tree.add(place, item)
      if (isPattern) unnamed.push(place)
      if (item.kind !== 'folder') continue
      for await (const [name, below] of walk(path, (_, origin) => (isOutput(origin) ? 'skip' : 'take'))) {
        tree.add(posix.join(place, name), below)
        unnamed.push(posix.join(place, name))
      }
    }
  }
  const risky = unnamed.filter(mayHoldSecrets)
  if (risky.length > 0) {
    log.warning(
      `These may hold secrets, and \`files\` puts them into the image:${itemize(risky)}\nRemove them first, or name only what the image needs.`,
    )
  }
  return tree
}

/** What one line stands for on a platform. */
async function locate(
  line: FileLine,
  platform: Platform,
  cwd: string,
): Promise<{ paths: string[]; destination: string; isPattern: boolean }> {
  const source = expandTemplate(line.source, platform)
  const destination = imagePath(expandTemplate(line.destination, platform), platform)
  if (!destination.startsWith('/')) {
    throw usageError(
      `\`files\`: ${quote(line.destination)} is no absolute path in a ${platform.os} image.`,
      'Start it with "/".',
    )
  }
  const paths = await matchesOf(source, cwd)
  if (paths.length === 0) {
    throw new StitchError('not-found', `\`files\`: there is no ${quote(source)} in ${cwd}.`, {
      remedy: 'Check the path, and that its build ran and its artifact was downloaded.',
    })
  }
  if (paths.length > 1 && !destination.endsWith('/')) {
    throw usageError(
      `\`files\`: ${quote(source)} matches ${paths.length} files, but the destination ${quote(destination)} names a single file.`,
      'End the destination with "/" to put them into a folder.',
    )
  }
  return { paths, destination, isPattern: source.includes('*') }
}
