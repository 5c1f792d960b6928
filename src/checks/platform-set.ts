import { groupBy } from '../base/collections.ts'
import { itemize } from '../base/text.ts'
import { unlinkNamedTwins } from '../graph/companions.ts'
import { strayDigestHint } from '../graph/resolve.ts'
import { type Entry, imagesIn, originOf, platformNameOf, platformsIn, titleOf } from '../graph/source.ts'
import {
  formatPlatform,
  matchesAny,
  matchesPlatform,
  type Platform,
  platformIdentity,
  platformWithoutRevision,
  platformWithoutVersion,
} from '../oci/platform.ts'
import type { Policy } from './policy.ts'
import type { CheckTarget, Rule } from './rule.ts'

export const missingPlatform: Rule = {
  name: 'missing-platform',
  level: 'error',
  needs: 'manifests',
  description: 'an entry of `platforms` has no image',
  needsAllImages: true,
  applies: (_policy, { required }) => required.length > 0,
  run(checkTarget) {
    const { entries, leftOut } = checkTarget
    const found = imagesIn([...entries, ...leftOut.map(({ entry }) => entry)]).map(
      (image) => `${titleOf(image)} (${image.source.label})`,
    )
    return absentPlatforms(checkTarget).map((wanted) => {
      const platform = formatPlatform(wanted)
      const misbuilt = imagesIn([...checkTarget.taken, ...leftOut.map(({ entry }) => entry)]).find((image) =>
        isNamedFor(image, wanted),
      )
      return {
        platform,
        message: `There is no image for ${platform}.${found.length > 0 ? ' There are:' : ''}${itemize([...new Set(found)])}`,
        remedy: misbuilt
          ? `${misbuilt.source.label} holds an image for ${titleOf(misbuilt)}. Build it for its platform: \`--platform ${platform}\`, or \`platforms\` in docker/build-push-action.`
          : 'Check that its build ran and is among `images`, or take it out of `platforms`.',
      }
    })
  },
}

const architectureAliases: Readonly<Record<string, readonly string[]>> = {
  amd64: ['x86_64', 'x64'],
  arm64: ['aarch64', 'arm64v8'],
  arm: ['armv5', 'armv6', 'armv7', 'arm32v6', 'arm32v7', 'armhf'],
}

/** Whether the name of an image's source says that it is for this platform. */
function isNamedFor({ source: { line, label }, descriptor }: Entry, wanted: Platform): boolean {
  if (line?.expanded) return matchesPlatform(wanted, line.expanded.platform)
  const { architecture } = wanted
  const names = [architecture, ...(architectureAliases[architecture] ?? [])]
  const words = label.replace(/@.*/, '').split(/[-/:.]|_(?!64)/)
  return descriptor.platform?.architecture !== architecture && names.some((name) => words.includes(name))
}

function absentPlatforms({ required, entries }: CheckTarget): Platform[] {
  const present = platformsIn(unlinkNamedTwins(entries, required))
  return required.filter((wanted) => !present.some((platform) => matchesPlatform(wanted, platform)))
}

export const extraPlatform: Rule = {
  name: 'extra-platform',
  level: 'warning',
  needs: 'manifests',
  description:
    '`check` finds an image for a platform that is not in `platforms`, or `create` leaves out a whole source for that reason',
  applies: (policy, checkTarget) =>
    policy.platforms.length > 0 && (objectsToAny(policy) || forgottenImages(checkTarget, policy).length > 0),
  run(checkTarget, policy) {
    const { entries, isPublished } = checkTarget
    const isStrict = objectsToAny(policy)
    const seen = isPublished ? entries : isStrict ? leftOutImages(checkTarget) : forgottenImages(checkTarget, policy)
    const remedy = policy.isCheck
      ? 'Add it to `platforms`, or else `create` leaves it out.'
      : 'Add it to `platforms`, or else it is left out. If that is meant, list it in `exclude-platforms`.'
    return unlisted(seen, policy).map((image) => ({
      atMost: isStrict ? 'error' : 'warning',
      platform: platformNameOf(image),
      message: `${originOf(image)} is for ${titleOf(image)}, which \`platforms\` does not list.`,
      remedy: isPublished ? 'Add it to `platforms`, or publish the index without it.' : remedy,
    }))
  },
}

/** A run that publishes leaves such an image out, so it fails only where `check` would. */
function objectsToAny({ isCheck, verify, rules }: Policy): boolean {
  return isCheck === true || (verify && rules.get('extra-platform') === 'error')
}

function unlisted(entries: readonly Entry[], { platforms, excludePlatforms }: Policy): Entry[] {
  const known = [...platforms, ...excludePlatforms]
  return imagesIn(entries).filter(({ descriptor: { platform } }) => platform && !matchesAny(known, platform))
}

/** A line that picks one platform has passed over the others on purpose. */
function leftOutImages({ leftOut }: CheckTarget): Entry[] {
  return leftOut
    .map(({ entry }) => entry)
    .filter(({ source: { line } }) => !(line?.platform ?? line?.expanded ?? line?.declared))
}

/** Those of the items of `images` of which nothing is taken, although somebody has built them. */
function forgottenImages(checkTarget: CheckTarget, policy: Policy): Entry[] {
  // `missing-platform` lists them already.
  if (!checkTarget.isPartial && absentPlatforms(checkTarget).length > 0) return []
  const used = new Set(imagesIn(checkTarget.taken).map(({ source }) => source))
  return unlisted(leftOutImages(checkTarget), policy).filter(({ source }) => source.line && !used.has(source))
}

export const duplicatePlatform: Rule = {
  name: 'duplicate-platform',
  level: 'error',
  needs: 'manifests',
  description: 'two different images claim one platform',
  *run({ entries }) {
    const byPlatform = groupBy(
      imagesIn(entries),
      ({ descriptor: { platform } }) => platform && platformIdentity(platform),
    )
    for (const [identity, images] of byPlatform) {
      if (!identity || new Set(images.map(({ descriptor }) => descriptor.digest)).size < 2) continue
      const platform = platformNameOf(images[0])
      yield {
        platform,
        message: `${platform} is claimed by ${images.length === 2 ? 'two' : images.length} images:${itemize(images.map(originOf))}`,
        remedy: images.some(({ source }) => source.origin.kind === 'digest-file')
          ? strayDigestHint
          : 'Leave one out. If a build ran for the wrong platform, build it again; `set-platform=` relabels an image.',
      }
    }
  },
}

export const droppedPlatform: Rule = {
  name: 'dropped-platform',
  level: 'error',
  needs: 'manifests',
  description:
    'a platform of `baseline` is missing; or `platforms` is unset, and a tag would lose a platform that it has now',
  needsAllImages: true,
  applies: (policy, { previousTags }) => previousTags.length > 0 || policy.baseline !== undefined,
  async *run({ previousTags, entries }, { excludePlatforms, baseline: location }, context) {
    const baseline = await context.baseline()
    if (location !== undefined && !baseline) {
      const message = `The baseline ${location} does not exist, so there is nothing to compare with.`
      yield {
        atMost: 'notice',
        message,
        remedy: 'That is as expected before the first release. Otherwise check `baseline`.',
      }
    }
    for (const { label, unknown } of previousTags) {
      const message = `${label} holds a single image whose platform is unknown, and may lose that platform. ${unknown}`
      if (unknown)
        yield {
          atMost: 'warning',
          message,
          remedy: 'Set `platforms` to what the tag is to hold, or allow this account to download blobs.',
        }
    }
    const earlier = baseline ? [{ label: baseline.label, platforms: platformsIn(baseline.images) }] : []
    const present = new Set(
      platformsIn(entries).flatMap((platform) => [platformWithoutRevision(platform), platformWithoutVersion(platform)]),
    )
    const lost = [...earlier, ...previousTags].flatMap(({ label, platforms }) =>
      platforms
        .filter((old) => !present.has(platformWithoutRevision(old)) && !matchesAny(excludePlatforms, old))
        .map((old) => ({ label, old })),
    )
    for (const holders of groupBy(lost, ({ old }) => platformWithoutRevision(old)).values()) {
      const platform = formatPlatform(holders[0].old)
      yield {
        platform,
        message: `${platform} would be lost. It is now in:${itemize([...new Set(holders.map(({ label }) => label))], 5)}`,
        remedy: 'Add its image, or keep it with `append`. To drop it on purpose, list it in `exclude-platforms`.',
      }
    }
  },
}
