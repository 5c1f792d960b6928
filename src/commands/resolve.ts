import { groupBy } from '../base/collections.ts'
import { causesOf, StitchError, throwAny } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { type ImageUse, koScheme } from '../kubernetes/image-uses.ts'
import { readYamlFiles } from '../kubernetes/inputs.ts'
import { stageOutput } from '../kubernetes/output.ts'
import { pendingFileOf, render } from '../kubernetes/release.ts'
import type { Options } from '../options/table.ts'
import { type Pin, resolveReport } from '../report/resolve-report.ts'
import { sourceTrustBlocks } from '../report/trust-report.ts'
import type { ImageTrust } from '../trust/image-trust.ts'
import { KoImages } from './resolve/ko.ts'
import { pinImage } from './resolve/pin.ts'
import { type CommandContext, Failure, type Result } from './result.ts'

/** Every image is checked or built before any is pushed, and all are pushed before the YAML is written. */
export async function resolve(options: Options, context: CommandContext): Promise<Result> {
  const { log } = context
  const output = options.output === '-' ? undefined : options.output
  const files = await readYamlFiles(options.yaml, output, context)
  const pendingFiles = await settleAll(files.map(async (file) => pendingFileOf(file, options.selector, log)))
  log.group('Images')
  const koImages = new KoImages(options, context)
  const trust: ImageTrust[] = []
  const pin = async (image: string, uses: readonly [ImageUse, ...ImageUse[]]): Promise<string> => {
    if (image.startsWith(koScheme)) return koImages.prepare(image.slice(koScheme.length))
    const pinned = await pinImage(uses, options, context)
    trust.push(...pinned.trust)
    throwAny(pinned.errors)
    return pinned.reference
  }
  try {
    const byImage = groupBy(
      pendingFiles.flatMap(({ uses }) => uses),
      ({ image }) => image,
    )
    const pins = await settleAll(
      [...byImage].map(async ([image, uses]): Promise<Pin> => {
        const places = [...new Set(uses.map(({ place }) => place))]
        const reference = await pin(image, uses).catch((error: unknown) => failAt(places, error))
        return { image, places, isBuilt: image.startsWith(koScheme), reference }
      }),
    )
    for (const { image, reference } of pins) log.info(`${image} is ${reference}`)
    const references = new Map(pins.map(({ image, reference }) => [image, reference]))
    const bytes = render(pendingFiles, references)
    if (bytes.length === 0) log.warning('No document matches `selector`.')
    const write = output && !options.dryRun ? await stageOutput(output, bytes, context) : undefined
    const writeStatus = await koImages.publish()
    await write?.().catch((error: unknown) => Promise.reject(new Failure(error, { writeStatus })))
    if (write) log.info(`Wrote ${output}`)
    return {
      outputs: { images: Object.fromEntries(references) },
      report: resolveReport(pins, output, options.dryRun),
      appendix: sourceTrustBlocks(trust),
      stdout: output ? undefined : bytes,
    }
  } catch (error) {
    throw new Failure(error, { appendix: sourceTrustBlocks(trust) })
  }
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
