import { absentAsUndefined } from '../base/errors.ts'
import { once, remember, settleAll } from '../base/tasks.ts'
import { flatten } from '../graph/flatten.ts'
import { withConfig, withManifest } from '../graph/read.ts'
import { resolveOne } from '../graph/resolve.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Store } from '../stores/store.ts'
import type { Workspace } from '../stores/stores.ts'
import type { Examination } from './binary/examiner.ts'
import type { Subject } from './rule.ts'

export interface Baseline {
  readonly label: string
  /** With their manifests read. */
  readonly images: readonly Entry[]
}

/** A workspace, and the reads that several rules share. */
export interface Inquiry extends Workspace {
  withConfig(entry: Entry): Promise<Entry>
  /** What the image would load to start. `undefined` where its manifest, config or platform rules that question out. */
  examine(image: Entry): Promise<Examination | undefined>
  /** `undefined` if none is given, or it does not exist. */
  baseline(): Promise<Baseline | undefined>
}

export interface InquirySettings {
  readonly baseline: string | undefined
  /** Where bare digests are. */
  home(): Promise<RepositoryStore | undefined>
  /** A scan from the cache cannot be checked without its layer, so a run that publishes takes none. */
  readonly trustsCachedScans: boolean
}

export function openInquiry(subject: Subject, settings: InquirySettings, workspace: Workspace): Inquiry {
  const reads = new Map<Store, Map<string, Promise<Entry>>>()
  const readOnce = async (entry: Entry): Promise<Entry> => {
    if (entry.config || entry.problem || entry.role !== 'image') return entry
    const own = remember(reads, entry.source.store, () => new Map<string, Promise<Entry>>())
    const { config, problem } = await remember(own, entry.descriptor.digest, () => withConfig(entry))
    return { ...entry, config, problem }
  }
  const examiner = once(async () => {
    const { ImageExaminer } = await import('./binary/examiner.ts')
    return new ImageExaminer(imagesIn(subject.entries), settings.trustsCachedScans, workspace)
  })
  return {
    ...workspace,
    withConfig: readOnce,
    examine: async (image) => (await examiner()).examine(await readOnce(image)),
    baseline: once(() => readBaseline(settings, workspace)),
  }
}

async function readBaseline({ baseline, home }: InquirySettings, workspace: Workspace): Promise<Baseline | undefined> {
  if (baseline === undefined) return undefined
  const source = await resolveOne(baseline, workspace, await home()).catch(absentAsUndefined)
  if (!source) return undefined
  const { entries } = await flatten(source)
  return { label: source.label, images: await settleAll(imagesIn(entries).map(withManifest)) }
}
