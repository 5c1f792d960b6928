import { groupBy } from '../base/collections.ts'
import { causesOf, StitchError } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { readYamlFiles } from '../kubernetes/inputs.ts'
import { koScheme } from '../kubernetes/mentions.ts'
import { stageOutput } from '../kubernetes/output.ts'
import { draftOf, render } from '../kubernetes/release.ts'
import type { Options } from '../options/table.ts'
import { type Pin, resolveReport } from '../report/resolve-report.ts'
import type { Context } from './context.ts'
import { KoImages } from './steps/resolve-ko.ts'
import { pinImage } from './steps/resolve-pin.ts'

/** Every image is checked or built before any is pushed, and all are pushed before the YAML is written. */
export async function resolve(options: Options, context: Context): Promise<void> {
  const { log, outcome } = context
  const output = options.output === '-' ? undefined : options.output
  outcome.aftermath = 'Nothing was pushed or written.'
  const files = await readYamlFiles(options.yaml, output, context)
  const drafts = await settleAll(files.map(async (file) => draftOf(file, options.selector, log)))
  log.group('Images')
  const koImages = new KoImages(options, context)
  const mentioned = groupBy(
    drafts.flatMap(({ mentions }) => mentions),
    ({ image }) => image,
  )
  const pins = await settleAll(
    [...mentioned].map(async ([image, mentions]): Promise<Pin> => {
      const places = [...new Set(mentions.map(({ place }) => place))]
      const isBuilt = image.startsWith(koScheme)
      const pinning = isBuilt ? koImages.prepare(image.slice(koScheme.length)) : pinImage(mentions, options, context)
      return { image, places, isBuilt, reference: await pinning.catch((error: unknown) => failAt(places, error)) }
    }),
  )
  for (const { image, reference } of pins) log.info(`${image} is ${reference}`)
  const references = new Map(pins.map(({ image, reference }) => [image, reference]))
  const bytes = render(drafts, references)
  if (bytes.length === 0) log.warning('No document matches `selector`.')
  const write = output && !options.dryRun ? await stageOutput(output, bytes, context) : undefined
  await koImages.publish()
  await write?.()
  outcome.aftermath = undefined
  if (write) log.info(`Wrote ${output}`)
  if (!output) outcome.stdout = bytes
  outcome.set({ images: Object.fromEntries(references) })
  outcome.report = resolveReport(pins, output, options.dryRun)
}

/** Says in each cause where the YAML names the image. */
function failAt(places: readonly string[], error: unknown): never {
  const where = places.length > 5 ? `${places.slice(0, 5).join(', ')} and ${places.length - 5} more` : places.join(', ')
  throw new AggregateError(
    causesOf(error).map(({ code, message, remedy, title, cause }) =>
      code === 'cancelled'
        ? new StitchError(code, message, { remedy })
        : new StitchError(code, `${where}: ${message}`, { remedy, title, cause }),
    ),
  )
}
