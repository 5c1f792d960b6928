import { absentAsUndefined } from '../base/errors.ts'
import { once, remember, settleAll } from '../base/tasks.ts'
import { flatten } from '../graph/flatten.ts'
import { withConfig, withManifest } from '../graph/read.ts'
import { resolveOne } from '../graph/resolve.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import type { EntrypointScan } from './binary/entrypoint-scanner.ts'
import type { CheckTarget } from './rule.ts'

export interface Baseline {
  readonly label: string
  /** With their manifests read. */
  readonly images: readonly Entry[]
}

/** The run's context, and the reads that several rules share. */
export interface RuleContext extends RunContext {
  withConfig(entry: Entry): Promise<Entry>
  /** What the image would load to start. `undefined` where its manifest, config or platform rules that question out. */
  scanEntrypoint(image: Entry): Promise<EntrypointScan | undefined>
  /** `undefined` if none is given, or it does not exist. */
  baseline(): Promise<Baseline | undefined>
}

export interface RuleContextOptions {
  readonly baseline: string | undefined
  /** Where bare digests are. */
  defaultRepository(): Promise<RepositoryStore | undefined>
  /** A scan from the cache cannot be checked without its layer, so a run that publishes takes none. */
  readonly trustsCachedScans: boolean
}

export function openRuleContext(
  checkTarget: CheckTarget,
  settings: RuleContextOptions,
  context: RunContext,
): RuleContext {
  const reads = new Map<Store, Map<string, Promise<Entry>>>()
  const readOnce = async (entry: Entry): Promise<Entry> => {
    if (entry.config || entry.problem || entry.role !== 'image') return entry
    const own = remember(reads, entry.source.store, () => new Map<string, Promise<Entry>>())
    const { config, problem } = await remember(own, entry.descriptor.digest, () => withConfig(entry))
    return { ...entry, config, problem }
  }
  const scanner = once(async () => {
    const { EntrypointScanner } = await import('./binary/entrypoint-scanner.ts')
    return new EntrypointScanner(imagesIn(checkTarget.entries), settings.trustsCachedScans, context)
  })
  return {
    ...context,
    withConfig: readOnce,
    scanEntrypoint: async (image) => (await scanner()).scanEntrypoint(await readOnce(image)),
    baseline: once(() => readBaseline(settings, context)),
  }
}

async function readBaseline(
  { baseline, defaultRepository }: RuleContextOptions,
  context: RunContext,
): Promise<Baseline | undefined> {
  if (baseline === undefined) return undefined
  const source = await resolveOne(baseline, context, await defaultRepository()).catch(absentAsUndefined)
  if (!source) return undefined
  const { entries } = await flatten(source)
  return { label: source.label, images: await settleAll(imagesIn(entries).map(withManifest)) }
}
