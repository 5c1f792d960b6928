import { groupBy } from '../base/collections.ts'
import { StitchError, throwAny, withPrefix } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { standardStream } from '../base/runtime.ts'
import { settleAll } from '../base/tasks.ts'
import { quote } from '../base/text.ts'
import { type ImageUse, placeOfUse } from '../kubernetes/image-uses.ts'
import { readYamlFiles } from '../kubernetes/inputs.ts'
import { stageOutput } from '../kubernetes/output.ts'
import { pendingFileOf, render } from '../kubernetes/release.ts'
import type { Options } from '../options/table.ts'
import { listPlaces, type Pin, resolveReport } from '../report/resolve-report.ts'
import { sourceTrustBlocks } from '../report/trust-report.ts'
import type { ImageTrust } from '../trust/image-trust.ts'
import { wantsTrust } from '../trust/signer.ts'
import { appOf, BuiltImages } from './resolve/built-images.ts'
import { pinImage } from './resolve/pin.ts'
import { type CommandContext, Failure, type Result } from './result.ts'

/** Every image is checked or built before any is pushed, and all are pushed before the YAML is written. */
export async function resolve(options: Options, context: CommandContext): Promise<Result> {
  const { log } = context
  const output = options.output === standardStream ? undefined : options.output
  const files = await readYamlFiles(options.yaml, output, context)
  const pendingFiles = await settleAll(files.map(async (file) => pendingFileOf(file, options.selector, log)))
  log.group('Images')
  const builtImages = new BuiltImages(options, context)
  const trust: ImageTrust[] = []
  const pin = async (uses: readonly [ImageUse, ...ImageUse[]], app: string | undefined): Promise<string> => {
    if (app) return builtImages.prepare(app)
    const pinned = await pinImage(uses, options, context)
    trust.push(...pinned.trust)
    throwAny(pinned.errors)
    return pinned.reference
  }
  try {
    const all = pendingFiles.flatMap(({ uses }) => uses)
    const byImage = groupBy(withoutVariables(all, options, log), (use) => appOf(use, context.cwd) ?? use.image)
    // In the order of the files, whichever is found first.
    const references = new Map([...byImage.values()].flat().map((use) => [use, use.image]))
    const pins = await settleAll(
      [...byImage.values()].map(async (uses): Promise<Pin> => {
        const [places, app] = [placesOf(uses), appOf(uses[0], context.cwd)]
        const reference = await pin(uses, app).catch((error: unknown) =>
          Promise.reject(withPrefix(listPlaces(places), error)),
        )
        for (const use of uses) references.set(use, reference)
        return { image: uses[0].image, places, isBuilt: app !== undefined, reference }
      }),
    )
    for (const { image, reference } of pins) log.info(`${image} is ${reference}`)
    const bytes = render(pendingFiles, references)
    if (bytes.length === 0) log.warning('No document matches `selector`.')
    else if (all.length === 0)
      log.warning(
        'No image was found, so nothing is pinned or verified. Only ko:// values, and the containers of pod specs and Argo workflows, count.',
      )
    const write = output && !options.dryRun ? await stageOutput(output, bytes, context) : undefined
    const writeStatus = await builtImages.publish()
    await write?.().catch((error: unknown) => Promise.reject(new Failure(error, { writeStatus })))
    if (write) log.info(`Wrote ${output}`)
    return {
      outputs: { images: imagesOutput(references) },
      report: resolveReport(pins, output, options.dryRun),
      appendix: sourceTrustBlocks(trust),
      stdout: output ? undefined : bytes,
    }
  } catch (error) {
    throw new Failure(error, { appendix: sourceTrustBlocks(trust) })
  }
}

/** What only a controller can fill in stays as it is. Nobody has vouched for it, so with `signers` it fails. */
function withoutVariables(uses: readonly ImageUse[], options: Options, log: Log): ImageUse[] {
  const variables = [
    ...groupBy(
      uses.filter(({ isVariable }) => isVariable),
      ({ image }) => image,
    ),
  ]
  const messages = variables.map(
    ([image, same]) => `${listPlaces(placesOf(same))}: ${quote(image)} is filled in by a controller`,
  )
  const remedy = 'Write the image itself there, or leave this document out with `selector`.'
  if (wantsTrust(options))
    throwAny(
      messages.map(
        (message) =>
          new StitchError('finding', `${message}, so its signature cannot be verified.`, {
            remedy,
            title: 'untrusted',
          }),
      ),
    )
  for (const message of messages) log.warning(`${message}, and is not pinned.`)
  return uses.filter(({ isVariable }) => !isVariable)
}

function placesOf(uses: readonly ImageUse[]): string[] {
  return [...new Set(uses.map(placeOfUse))]
}

/** One path may lead to several apps, from files in several folders. The later ones then have their file after it. */
function imagesOutput(references: ReadonlyMap<ImageUse, string>): Record<string, string> {
  const images = new Map<string, string>()
  for (const [use, reference] of references) {
    const isTaken = (images.get(use.image) ?? reference) !== reference
    images.set(isTaken ? `${use.image} (${use.file.name})` : use.image, reference)
  }
  return Object.fromEntries(images)
}
