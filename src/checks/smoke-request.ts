// Which images a smoke test starts, and what it may compare them with.
import { hasCode } from '../base/errors.ts'
import { once } from '../base/tasks.ts'
import { flatten } from '../graph/flatten.ts'
import { isContainerImage, withConfig } from '../graph/read.ts'
import { type Entry, imagesIn, platformNameOf } from '../graph/source.ts'
import { platformIdentity } from '../oci/platform.ts'
import type { StartableImage } from '../smoke/run.ts'
import { smokeTest } from '../smoke/smoke-test.ts'
import { keepsFromStarting } from '../startup/verdict.ts'
import type { Policy } from './policy.ts'
import type { CheckTarget, Outcome, SharedReads, SmokeOutcome } from './rule.ts'

/** An error of one of these rules means that an image is broken, or must not be run. */
const blockingRules =
  /^(missing-content|invalid-manifest|invalid-platform|platform-mismatch|wrong-binary|cannot-start|missing-library)$/

/** `earlier` is what the rules that start nothing have found. */
export async function runSmokeTest(
  checkTarget: CheckTarget,
  policy: Policy,
  earlier: Outcome,
  context: SharedReads,
): Promise<SmokeOutcome> {
  const errors = earlier.findings.filter(({ level }) => level === 'error')
  const isUntrusted = [...errors, ...earlier.failures].some(({ rule }) => rule === 'untrusted')
  const read = await context.readImages()
  const isBlocked = (image: Entry): boolean =>
    isUntrusted ||
    errors.some(({ rule, platform }) => blockingRules.test(rule) && platform === platformNameOf(image)) ||
    read.some((each) => each.image === image && (each.reading?.failure ?? each.reading?.damage))
  const candidates = imagesIn(checkTarget.entries).filter(({ manifest }) => isContainerImage(manifest))
  const startable = await Promise.all(
    candidates.map(async (image) => (isBlocked(image) ? undefined : asStartable(await context.withConfig(image)))),
  )
  const releases = once(() => lastReleases(checkTarget, context))
  const result = await smokeTest(
    {
      images: startable.filter((image) => image !== undefined),
      settings: policy,
      lastReleaseOf: async (image) => findSamePlatform(image, await releases()),
      isKnownBroken: ({ entry }) =>
        read.some(
          ({ image, reading }) =>
            image.descriptor.digest === entry.descriptor.digest &&
            reading?.trace.faults.some(
              ({ kind, standing }) => standing === 'main' && kind !== 'absent' && keepsFromStarting(kind),
            ),
        ),
    },
    context,
  )
  return { ...result, skipped: candidates.filter((_image, at) => !startable[at]) }
}

function asStartable(entry: Entry): StartableImage | undefined {
  const { manifest, config, descriptor } = entry
  const { platform } = descriptor
  return manifest?.kind === 'image' && config && platform ? { entry, manifest, config, platform } : undefined
}

/** The images of `baseline`, or else those that the tags hold now. */
async function lastReleases({ currentTags }: CheckTarget, context: SharedReads): Promise<readonly Entry[]> {
  const baseline = await context.baseline()
  if (baseline) return baseline.images
  const images: Entry[] = []
  for (const read of currentTags) {
    try {
      const source = read()
      if (source) images.push(...imagesIn((await flatten(source)).entries))
    } catch (error) {
      // A tag that holds something broken is no release.
      if (!hasCode(error, 'invalid') && !hasCode(error, 'not-found')) throw error
    }
  }
  return images
}

/** On a rerun, a tag holds the very image that is being tested. */
async function findSamePlatform(
  { platform, entry }: StartableImage,
  released: readonly Entry[],
): Promise<StartableImage | undefined> {
  const found = released.find(
    ({ descriptor }) =>
      descriptor.platform &&
      platformIdentity(descriptor.platform) === platformIdentity(platform) &&
      descriptor.digest !== entry.descriptor.digest,
  )
  const read = found && (await withConfig(found))
  if (read?.problem) throw read.problem
  return read && asStartable(read)
}
