import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { uniqueBy } from '../base/collections.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { flatten } from '../graph/flatten.ts'
import { isContainerImage, withConfig } from '../graph/read.ts'
import { resolveOne } from '../graph/resolve.ts'
import { type Entry, imagesIn, platformsIn, type Source, titleOf } from '../graph/source.ts'
import { failAfterWait, waitForSources } from '../graph/wait.ts'
import { type ImageConfig, platformOfConfig } from '../oci/config.ts'
import type { ImageManifest } from '../oci/manifest.ts'
import {
  formatPlatform,
  isEveryPlatform,
  matchesAny,
  normalizePlatform,
  type Platform,
  platformIdentity,
} from '../oci/platform.ts'
import { parseLocation } from '../stores/location.ts'
import type { RunContext } from '../stores/stores.ts'

export const scratch = 'scratch'
export const defaultPlatform: Platform = { os: 'linux', architecture: 'amd64' }

export interface Base {
  /** Absent for `scratch`. */
  readonly source: Source | undefined
  readonly images: readonly Entry[]
}

/** One image to be made. */
export interface PlatformBuild {
  /** As the user wrote it, which is what fills placeholders. */
  readonly wanted: Platform
  /** As the base has it, which is what the new image says. */
  readonly platform: Platform
  readonly entry: Entry | undefined
}

/** The base's image for one platform. */
export interface BaseImage {
  readonly source: Source
  readonly manifest: ImageManifest
  readonly config: ImageConfig
}

export async function openBase(text: string, context: RunContext, wait?: number): Promise<Base> {
  if (text === scratch) return { source: undefined, images: [] }
  const location = parseLocation(text)
  // As after FROM, no tag means latest; but not for a file whose "./" was forgotten.
  const isLatest =
    location.kind === 'registry' && !location.tag && !location.digest && !existsSync(resolve(context.cwd, text))
  const line = { location: isLatest ? `${text}:latest` : text }
  const waited = wait ? await waitForSources({ images: [line], wait }, context) : {}
  const source = await resolveOne(line.location, context).catch(failAfterWait(waited))
  const images = imagesIn((await flatten(source)).entries)
  const unread = images.find(({ problem, descriptor }) => problem && !descriptor.platform)
  if (unread) throw unread.problem
  if (platformsIn(images).length > 0) return { source, images }
  throw new StitchError('invalid', `The base ${source.label} is not an image with a platform.`, {
    remedy: 'Set `base` to a container image, or to scratch.',
  })
}

/** What `platforms` stands for on this base. Unset, it is the platform of a single image, or else linux/amd64. */
export function platformsOn({ source, images }: Base, platforms: readonly Platform[]): readonly Platform[] {
  const offered = uniqueBy(platformsIn(images).map(normalizePlatform), platformIdentity)
  if (platforms.length === 0) return offered.length === 1 ? offered : [defaultPlatform]
  if (!isEveryPlatform(platforms)) return platforms
  if (platforms.length > 1) throw usageError('`platforms` has `all` beside others.', 'Write `all` alone, or list them.')
  if (source) return offered
  throw usageError('`platforms: all` means those of the base, and scratch has none.', 'List the platforms.')
}

/** One for each platform; several where the base has several Windows builds for it. */
export function buildsOn({ source, images }: Base, platforms: readonly Platform[]): PlatformBuild[] {
  const builds = source ? buildsOnImages(source, images, platforms) : platforms.map(buildOnScratch)
  return uniqueBy(builds, ({ platform }) => platformIdentity(platform))
}

function buildOnScratch(wanted: Platform): PlatformBuild {
  if (wanted.os !== 'windows') return { wanted, platform: wanted, entry: undefined }
  throw usageError('Windows does not run images built on scratch.', 'Set `base` to a Windows image.')
}

function buildsOnImages({ label }: Source, images: readonly Entry[], platforms: readonly Platform[]): PlatformBuild[] {
  const offered = platformsIn(images)
  const lacking = platforms.filter((wanted) => !offered.some((had) => matchesAny([wanted], had)))
  if (lacking.length > 0) {
    throw new StitchError(
      'not-found',
      `The base ${label} has no image for ${lacking.map(formatPlatform).join(', ')}. It has:${itemize(offered.map(formatPlatform), 50)}`,
      { remedy: 'Choose another base, or set `platforms` to some of these.' },
    )
  }
  return platforms.flatMap((wanted) =>
    images.flatMap((entry) => {
      const { platform } = entry.descriptor
      return platform && matchesAny([wanted], platform) ? [{ wanted, platform, entry }] : []
    }),
  )
}

export async function readBaseImage(entry: Entry, platform: Platform): Promise<BaseImage> {
  const { source, manifest, config, problem } = await withConfig(entry)
  if (problem) throw problem
  const refuse = (reason: string): StitchError =>
    new StitchError('invalid', `${titleOf(entry)} of the base ${source.label} ${reason}.`, {
      remedy: 'Choose another base, or build it again.',
    })
  if (!config || !isContainerImage(manifest)) throw refuse('is no container image')
  const stated = platformOfConfig(config)
  if (stated && (stated.os !== platform.os || stated.architecture !== platform.architecture))
    throw refuse(`is for ${formatPlatform(stated)} according to its config`)
  const diffIds = config.rootfs?.diff_ids ?? []
  if (diffIds.length !== manifest.layers.length)
    throw refuse(`has ${manifest.layers.length} layers, and its config lists ${diffIds.length}`)
  return { source, manifest, config }
}
