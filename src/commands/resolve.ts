import { groupBy } from '../base/collections.ts'
import { causesOf, StitchError } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { koScheme } from '../kubernetes/image-uses.ts'
import { readYamlFiles } from '../kubernetes/inputs.ts'
import { stageOutput } from '../kubernetes/output.ts'
import { pendingFileOf, render } from '../kubernetes/release.ts'
import type { Options } from '../options/table.ts'
import { type Pin, resolveReport } from '../report/resolve-report.ts'
import type { CommandContext } from './context.ts'
import { KoImages } from './steps/resolve-ko.ts'
import { pinImage } from './steps/resolve-pin.ts'

/** Every image is checked or built before any is pushed, and all are pushed before the YAML is written. */
export async function resolve(options: Options, context: CommandContext): Promise<void> {
  const { log, outcome } = context
  const output = options.output === '-' ? undefined : options.output
  outcome.writeStatus = 'Nothing was pushed or written.'
  const files = await readYamlFiles(options.yaml, output, context)
  const pendingFiles = await settleAll(files.map(async (file) => pendingFileOf(file, options.selector, log)))
  log.group('Images')
  const koImages = new KoImages(options, context)
  const used = groupBy(
    pendingFiles.flatMap(({ uses }) => uses),
    ({ image }) => image,
  )
  const pins = await settleAll(
    [...used].map(async ([image, uses]): Promise<Pin> => {
      const places = [...new Set(uses.map(({ place }) => place))]
      const isBuilt = image.startsWith(koScheme)
      const pinning = isBuilt ? koImages.prepare(image.slice(koScheme.length)) : pinImage(uses, options, context)
      return { image, places, isBuilt, reference: await pinning.catch((error: unknown) => failAt(places, error)) }
    }),
  )
  for (const { image, reference } of pins) log.info(`${image} is ${reference}`)
  const references = new Map(pins.map(({ image, reference }) => [image, reference]))
  const bytes = render(pendingFiles, references)
  if (bytes.length === 0) log.warning('No document matches `selector`.')
  const write = output && !options.dryRun ? await stageOutput(output, bytes, context) : undefined
  await koImages.publish()
  await write?.()
  outcome.writeStatus = undefined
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
