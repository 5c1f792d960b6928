import { absentAsUndefined, hasCode, StitchError } from '../base/errors.ts'
import { once, remember, settleAll } from '../base/tasks.ts'
import { runnableIn } from '../graph/companions.ts'
import { flatten } from '../graph/flatten.ts'
import { isContainerImage, withConfig, withManifest } from '../graph/read.ts'
import { resolveOne } from '../graph/resolve.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import { newTrace } from '../startup/facts.ts'
import type { ImageTracer, TraceRequest } from '../startup/image-tracer.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import { readsLayers } from './engine.ts'
import type { Policy } from './policy.ts'
import type { Baseline, CheckTarget, ReadImage, SharedReads } from './rule.ts'

interface Checked {
  readonly checkTarget: CheckTarget
  readonly policy: Policy
}

export type SharedTracer = () => Promise<ImageTracer>

/** One for all that is checked together, so that a layer which they share is read once. It is loaded on first use. */
export function sharedTracer(all: readonly Checked[], context: RunContext): SharedTracer {
  return once(async () => {
    const { ImageTracer } = await import('../startup/image-tracer.ts')
    return new ImageTracer(all.flatMap(traceRequests), context)
  })
}

/** An artifact starts nothing, and a manifest that cannot be read is for other rules to report. */
function traceRequests({ checkTarget, policy }: Checked): TraceRequest[] {
  const { requirePrograms, dryRun, rules } = policy
  const readsAll = readsLayers(policy)
  return runnableIn(checkTarget.entries).flatMap((image) => {
    const { origin } = image.source
    // A scan from the cache cannot be checked without its layer, so only a run that writes nothing takes one.
    const request = { image, requirePrograms, trustsCachedScans: dryRun, unreadLayers: 0 }
    if (!isContainerImage(image.manifest)) return []
    if (readsAll) return [request]
    if (origin.kind !== 'build') return []
    const needsBase = origin.startsFromBase && rules.get('cannot-start') !== 'off'
    return [{ ...request, unreadLayers: needsBase ? 0 : origin.baseLayerCount }]
  })
}

/** `defaultRepository` is where a baseline is that is given as a bare digest. */
export function openSharedReads(
  { checkTarget, policy }: Checked,
  defaultRepository: RepositoryStore | undefined,
  tracer: SharedTracer,
  context: RunContext,
): SharedReads {
  const baseline = checkTarget.isPartial ? undefined : policy.baseline
  const reads = new Map<Store, Map<string, Promise<Entry>>>()
  const readOnce = async (entry: Entry): Promise<Entry> => {
    if (entry.config || entry.problem || entry.role !== 'image') return entry
    const ofStore = remember(reads, entry.source.store, () => new Map<string, Promise<Entry>>())
    const { config, problem } = await remember(ofStore, entry.descriptor.digest, () => withConfig(entry))
    return { ...entry, config, problem }
  }
  const readImage = async (request: TraceRequest): Promise<ReadImage> => {
    const { image } = request
    try {
      return { image, reading: await (await tracer()).read({ ...request, image: await readOnce(image) }) }
    } catch (failure) {
      return { image, reading: { trace: newTrace(), diffIds: new Map(), failure } }
    }
  }
  return {
    ...context,
    withConfig: readOnce,
    readsLayers: readsLayers(policy),
    readImages: once(() => Promise.all(traceRequests({ checkTarget, policy }).map(readImage))),
    baseline: once(() => readBaseline(baseline, defaultRepository, context)),
  }
}

async function readBaseline(
  baseline: string | undefined,
  defaultRepository: RepositoryStore | undefined,
  context: RunContext,
): Promise<Baseline | undefined> {
  if (baseline === undefined) return undefined
  const source = await resolveOne(baseline, context, defaultRepository).catch(explainDenial).catch(absentAsUndefined)
  if (!source) return undefined
  const { entries } = await flatten(source)
  return { label: source.label, images: await settleAll(imagesIn(entries).map(withManifest)) }
}

/** A denial is never taken for "no baseline": expired credentials would then turn the comparison off. */
function explainDenial(cause: unknown): never {
  if (!hasCode(cause, 'denied')) throw cause
  const remedy = `Many registries also answer this way for a repository that does not exist yet, so leave \`baseline\` out until the first release. If it exists: ${cause.remedy ?? 'log in to its registry.'}`
  throw new StitchError('denied', `\`baseline\` cannot be read. ${cause.message}`, { remedy, cause })
}
