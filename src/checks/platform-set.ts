import { groupBy } from '../base/collections.ts'
import { itemize } from '../base/text.ts'
import { strayDigestHint } from '../graph/resolve.ts'
import { imagesIn, originOf, platformNameOf, platformsIn, titleOf } from '../graph/source.ts'
import { formatPlatform, matchesAny, matchesPlatform, platformIdentity, platformLineage } from '../oci/platform.ts'
import type { Rule } from './rule.ts'

export const missingPlatform: Rule = {
  name: 'missing-platform',
  level: 'error',
  description: 'an entry of `platforms` has no image',
  applies: (_policy, { required }) => required.length > 0,
  run({ required, entries, leftOut }) {
    const present = platformsIn(entries)
    const found = imagesIn([...entries, ...leftOut]).map((image) => `${titleOf(image)} (${image.source.label})`)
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
        remedy: images.some(({ source }) => source.fromDigestFile)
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
  applies: (_policy, { predecessors }) => predecessors.length > 0,
  *run({ predecessors, entries }, { excludePlatforms }) {
    const present = new Set(platformsIn(entries).map(platformLineage))
    const lost = predecessors.flatMap(({ label, platforms }) =>
      platforms
        .filter((old) => !present.has(platformLineage(old)) && !matchesAny(excludePlatforms, old))
        .map((old) => ({ label, old })),
    )
    for (const holders of groupBy(lost, ({ old }) => platformLineage(old)).values()) {
      const platform = formatPlatform(holders[0].old)
      yield {
        platform,
        message: `${platform} would be lost. It is now in:${itemize([...new Set(holders.map(({ label }) => label))], 5)}`,
        remedy: 'Add its image, or keep it with `append`. To drop it on purpose, list it in `exclude-platforms`.',
      }
    }
  },
}
