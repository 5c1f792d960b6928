import { groupBy } from '../base/collections.ts'
import { itemize } from '../base/text.ts'
import { unlinkNamedTwins } from '../graph/companions.ts'
import { strayDigestHint } from '../graph/resolve.ts'
import { type Entry, imagesIn, originOf, platformNameOf, platformsIn, titleOf } from '../graph/source.ts'
import {
  formatPlatform,
  matchesAny,
  matchesPlatform,
  platformIdentity,
  platformWithoutRevision,
  platformWithoutVersion,
} from '../oci/platform.ts'
import type { Rule } from './rule.ts'

export const missingPlatform: Rule = {
  name: 'missing-platform',
  level: 'error',
  description: 'an entry of `platforms` has no image',
  needsAllImages: true,
  applies: (_policy, { required }) => required.length > 0,
  run({ required, entries, leftOut }) {
    const present = platformsIn(unlinkNamedTwins(entries, required))
    const found = imagesIn([...entries, ...leftOut.map(({ entry }) => entry)]).map(
      (image) => `${titleOf(image)} (${image.source.label})`,
    )
    return required
      .filter((wanted) => !present.some((platform) => matchesPlatform(wanted, platform)))
      .map(formatPlatform)
      .map((platform) => ({
        platform,
        message: `There is no image for ${platform}.${found.length > 0 ? ' There are:' : ''}${itemize([...new Set(found)])}`,
        remedy: 'Check that its build ran and is among `images`, or take it out of `platforms`.',
      }))
  },
}

export const extraPlatform: Rule = {
  name: 'extra-platform',
  level: 'warning',
  description: '`check` sees an image that `platforms` does not list',
  // A run that publishes leaves such an image out, so it objects only where `check` would fail.
  applies: ({ platforms, isCheck, verify, rules }) =>
    platforms.length > 0 && (isCheck === true || (verify && rules.get('extra-platform') === 'error')),
  run({ entries, leftOut, isPublished }, { platforms, excludePlatforms }) {
    // A line that picks one platform has passed over the others on purpose.
    const picksPlatform = ({ source: { line } }: Entry): boolean =>
      Boolean(line?.platform ?? line?.expanded ?? line?.declared)
    const seen = isPublished ? entries : leftOut.map(({ entry }) => entry).filter((entry) => !picksPlatform(entry))
    return imagesIn(seen)
      .filter(({ descriptor: { platform } }) => platform && !matchesAny([...platforms, ...excludePlatforms], platform))
      .map((image) => ({
        platform: platformNameOf(image),
        message: `${originOf(image)} is for ${titleOf(image)}, which \`platforms\` does not list.`,
        remedy: isPublished
          ? 'Add it to `platforms`, or publish the index without it.'
          : 'Add it to `platforms`, or else `create` leaves it out.',
      }))
  },
}

export const duplicatePlatform: Rule = {
  name: 'duplicate-platform',
  level: 'error',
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
  description: '`baseline` has a platform that this lacks; or, without `platforms`, a tag would lose one by moving',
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
