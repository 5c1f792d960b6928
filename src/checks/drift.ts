import { groupBy } from '../base/collections.ts'
import { settleAll } from '../base/tasks.ts'
import { count, itemize, shorten } from '../base/text.ts'
import { type Entry, imagesIn, platformNameOf, titleOf } from '../graph/source.ts'
import { type ImageConfig, userNameOf } from '../oci/config.ts'
import { withoutCpuNames } from '../rootfs/fit.ts'
import type { Observation, ReadImage, Rule } from './rule.ts'
import { throwFailures, wrongBinary } from './starting.ts'

const day = 24 * 60 * 60 * 1000
const mostDaysApart = 30
/** Reproducible builds give a fixed time: 1970, or 1980 in buildpacks. */
const firstRealTime = Date.UTC(1990, 0)

export const platformDrift: Rule = {
  name: 'platform-drift',
  level: 'warning',
  needs: 'layers',
  follows: wrongBinary.name,
  description:
    'one Linux image is over 30 days older than another, has a file emptied, or differs in entrypoint, command or user',
  applies: (_policy, { entries }) => linuxImagesIn(entries).length > 1,
  async *run({ entries }, _policy, context) {
    const images = (await settleAll(linuxImagesIn(entries).map(context.withConfig))).filter(({ config }) => config)
    yield* staleImages(images)
    yield* differingSettings(images)
    const linux = new Set(images.map(({ descriptor }) => descriptor.digest))
    const read = (await context.readImages()).filter(({ image }) => linux.has(image.descriptor.digest))
    yield* emptiedFiles(read)
    throwFailures(read)
  },
}

function linuxImagesIn(entries: readonly Entry[]): Entry[] {
  return imagesIn(entries).filter(({ descriptor }) => descriptor.platform?.os === 'linux')
}

function* staleImages(images: readonly Entry[]): Iterable<Observation> {
  const dated = images
    .map((image) => ({ image, time: Date.parse(image.config?.created ?? '') }))
    .filter(({ time }) => time > firstRealTime)
  const [newest] = dated.toSorted((a, b) => b.time - a.time)
  const dateOf = (time: number): string => new Date(time).toISOString().slice(0, 10)
  for (const { image, time } of dated) {
    if (!newest || newest.time - time <= mostDaysApart * day) continue
    yield {
      platform: platformNameOf(image),
      message: `${titleOf(image)} was created on ${dateOf(time)}, ${count(Math.floor((newest.time - time) / day), 'day')} before ${titleOf(newest.image)}.`,
      remedy:
        'Its build may have failed or been skipped, which left an old image under its tag. Name the sources by digest.',
    }
  }
}

const settings: Readonly<Record<string, (config: ImageConfig) => unknown>> = {
  entrypoint: ({ config }) => (config?.Entrypoint?.some(Boolean) ? config.Entrypoint : []),
  command: ({ config }) => config?.Cmd ?? [],
  user: (config) => userNameOf(config).replace(/^(root|0|)(:(root|0))?$/, 'root'),
}

function* differingSettings(images: readonly Entry[]): Iterable<Observation> {
  for (const [name, read] of Object.entries(settings)) {
    const textOf = ({ config }: Entry): string => JSON.stringify(config && read(config))
    const groups = [...groupBy(images, (image) => withoutCpuNames(textOf(image))).values()].sort(
      (a, b) => b.length - a.length,
    )
    const [usual = [], odd, ...further] = groups
    if (!odd) continue
    const lines = groups.map((alike) => `${alike.map(titleOf).join(', ')}: ${shorten(textOf(alike[0]), 300)}`)
    yield {
      platform: odd.length === 1 && usual.length > 1 && further.length === 0 ? platformNameOf(odd[0]) : undefined,
      message: `The images differ in their ${name}:${itemize(lines)}`,
      remedy: 'Check that all were built from the same Dockerfile, stage and commit.',
    }
  }
}

function* emptiedFiles(read: readonly ReadImage[]): Iterable<Observation> {
  for (const { image, reading } of read) {
    for (const [key, { name, isEmpty }] of reading?.trace.files ?? []) {
      const whole = read.filter((other) => other.reading?.trace.files.get(key)?.isEmpty === false)
      if (!isEmpty || whole.length === 0) continue
      yield {
        platform: platformNameOf(image),
        message: `${name} is empty in ${titleOf(image)}, and not in ${whole.map((other) => titleOf(other.image)).join(', ')}.`,
        remedy:
          "Build that image again without its cache. A builder's full disk or damaged cache can leave empty files.",
      }
    }
  }
}
