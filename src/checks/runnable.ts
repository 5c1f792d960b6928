import { groupBy, uniqueBy } from '../base/collections.ts'
import { itemize } from '../base/text.ts'
import { isContainerImage } from '../graph/read.ts'
import { type Defect, type Entry, imagesIn, originOf, platformNameOf } from '../graph/source.ts'
import { platformOfConfig } from '../oci/config.ts'
import { formatPlatform, normalizePlatform, type Platform } from '../oci/platform.ts'
import type { EntrypointScan } from './binary/entrypoint-scanner.ts'
import { describeBinary, fitOf } from './binary/fit.ts'
import type { Program } from './binary/start-up.ts'
import { isAskedFor } from './policy.ts'
import { eachOf, type Observation, type Rule } from './rule.ts'

export const platformMismatch: Rule = {
  name: 'platform-mismatch',
  level: 'error',
  description: "an entry's os or architecture contradicts its config (a warning where `set-platform=` asked for it)",
  applies: (policy, { entries }) =>
    imagesIn(entries).some(({ config }) => config || isAskedFor('platform-mismatch', policy)),
  run: ({ entries }, policy, context) =>
    eachOf(imagesIn(entries), async (image): Promise<Observation[]> => {
      const { config } = isAskedFor('platform-mismatch', policy) ? await context.withConfig(image) : image
      const [listed, built] = [image.descriptor.platform, config && platformOfConfig(config)]
      if (!listed || !built) return []
      const [a, b] = [normalizePlatform(listed), normalizePlatform(built)]
      if (a.os === b.os && a.architecture === b.architecture) return []
      return [
        {
          platform: platformNameOf(image),
          atMost: image.relabelled ? 'warning' : 'error',
          message: `${originOf(image)} is listed as ${formatPlatform(listed)}, and its config says ${formatPlatform(built)}.`,
          remedy: `Docker warns of that at every run, and containerd may refuse it. Build it with \`--platform ${a.os}/${a.architecture}\`, or correct its entry.`,
        },
      ]
    }),
}

export const wrongBinary: Rule = {
  name: 'wrong-binary',
  level: 'error',
  description: 'the entrypoint, its interpreter or the shell is built for a CPU that this platform cannot run',
  applies: (policy, { entries }) =>
    imagesIn(entries).some(({ source }) => source.origin.kind === 'build' || isAskedFor('wrong-binary', policy)),
  run: ({ entries }, policy, context) =>
    eachOf(imagesIn(entries), async function* (image) {
      // What `build` has added was examined as it went in, which needed no download.
      for (const defect of defectsOf(image)) yield { ...defect, platform: platformNameOf(image) }
      if (!isAskedFor('wrong-binary', policy)) return
      // An artifact starts nothing, and a manifest that cannot be read is for other rules to report.
      if (!isContainerImage(image.manifest)) return
      const { platform } = image.descriptor
      const entrypointScan = await context.scanEntrypoint(image)
      if (platform && entrypointScan) yield* binaryObservations(image, platform, entrypointScan)
      else yield undecided(image, ['its config cannot be read, or names no platform'])
      if (entrypointScan?.failure) throw entrypointScan.failure
    }),
}

function* binaryObservations(
  image: Entry,
  platform: Platform,
  { programs, unknowns }: EntrypointScan,
): Iterable<Observation> {
  const name = formatPlatform(platform)
  const reported = defectsOf(image).map(({ foreignPath }) => foreignPath)
  const byFit = groupBy(
    uniqueBy(programs, ({ found }) => found.path).filter(({ found }) => !reported?.includes(found.path)),
    ({ binary }) => fitOf(binary, platform),
  )
  const evidence = (foreignPrograms: readonly Program[]): string =>
    itemize(
      foreignPrograms.map(({ title, binary, found }) => `${title} is ${describeBinary(binary)}, from ${found.layer}`),
    )
  const [foreign, narrow] = [byFit.get('foreign'), byFit.get('compatible')]
  if (foreign) {
    const isBaseWrong = programs.some(({ role, binary }) => isOfBase(role) && fitOf(binary, platform) === 'foreign')
    yield {
      platform: name,
      message: `The ${name} image of ${image.source.label} holds code that this platform cannot run:${evidence(foreign)}`,
      remedy: isBaseWrong
        ? 'Its base image is for another platform. Look for a last `FROM` with `--platform`, or pinned to the digest of a single image.'
        : 'Build or download the program for the target: in a Dockerfile, go by `TARGETOS` and `TARGETARCH`.',
    }
  }
  if (narrow) {
    yield {
      platform: name,
      atMost: 'warning',
      message: `The ${name} image of ${image.source.label} holds 32-bit code, which not every such host can run:${evidence(narrow)}`,
      remedy: `Build it for ${platform.architecture}.`,
    }
  }
  // A program for another CPU also lacks its loader, which adds nothing.
  if (unknowns.length > 0 && !foreign) yield undecided(image, unknowns)
}

function defectsOf({ source: { origin } }: Entry): readonly Defect[] {
  return origin.kind === 'build' ? origin.defects : []
}

function isOfBase(role: string): boolean {
  return role === 'shell' || role === 'dynamic loader'
}

function undecided(image: Entry, unknowns: readonly string[]): Observation {
  return {
    platform: platformNameOf(image),
    atMost: 'notice',
    message: `It cannot be told whether ${platformNameOf(image) ?? 'an image'} of ${image.source.label} would start:${itemize([...new Set(unknowns)])}`,
    remedy: 'Run it once on its platform to be sure.',
  }
}
