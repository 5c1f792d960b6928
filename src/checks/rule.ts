import { type StitchError, throwAny } from '../base/errors.ts'
import { type Entry, imagesIn, type Source } from '../graph/source.ts'
import type { LeftOut } from '../index/select.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Platform } from '../oci/platform.ts'
import type { SmokeResult } from '../smoke/smoke-test.ts'
import type { LayerReading } from '../startup/image-tracer.ts'
import type { RunContext } from '../stores/stores.ts'
import type { Policy, RuleTerms } from './policy.ts'

export type Level = 'error' | 'warning' | 'notice'

export interface Finding {
  readonly rule: string
  readonly level: Level
  /** As `formatPlatform` writes it; absent when the finding is about the whole. */
  readonly platform?: string | undefined
  /** The evidence. */
  readonly message: string
  readonly remedy: string
}

/** What a tag holds now, and would lose by moving. */
export interface PreviousTag {
  readonly label: string
  readonly platforms: readonly Platform[]
  /** Why the platform of its single image is not known. */
  readonly unknown?: string
}

/** What is checked: a published image, or the index that is about to be made. */
export interface CheckTarget {
  readonly root: Manifest
  /** Whether the root exists already, as opposed to being planned. */
  readonly isPublished: boolean
  /** Each once, with its manifest read. */
  readonly entries: readonly Entry[]
  /** The entries as they were taken: once for each source that gave them. */
  readonly taken: readonly Entry[]
  /** Whether it holds only one job's images of a `join`. */
  readonly isPartial?: boolean | undefined
  /** Images of the sources that are not in the root. */
  readonly leftOut: readonly LeftOut[]
  readonly sources: readonly Source[]
  /** The platforms that it must have. */
  readonly required: readonly Platform[]
  readonly previousTags: readonly PreviousTag[]
  /** Each reads what one of the tags holds now, unless that is held back. It fails if that is no manifest. */
  readonly currentTags: readonly (() => Source | undefined)[]
  /** Set by `check`: why further sources are absent or damaged. */
  readonly unreadable?: readonly StitchError[]
}

/** `atMost` caps the level, whatever the rule's is: a notice for what cannot be decided, say. */
export type Observation = Omit<Finding, 'rule' | 'level'> & {
  readonly atMost?: Level
  /** Set where an input has asked for just this, so that the setting of another rule does not lower it. */
  readonly isAskedFor?: boolean | undefined
}

/** Says that a rule did not get as far as judging this platform, which therefore has not passed it. */
export interface Unreached {
  readonly unreached: string
  /** Set where the rule has nothing to judge on it. */
  readonly isExempt?: boolean
}

export type Observations = Iterable<Observation | Unreached> | AsyncIterable<Observation | Unreached>

export interface ReadImage {
  readonly image: Entry
  /** Absent where the image's config or platform rules that out. */
  readonly reading: LayerReading | undefined
}

export interface Baseline {
  readonly label: string
  /** With their manifests read. */
  readonly images: readonly Entry[]
}

/** What some rules have found, and why some did not come to their end. */
export interface Outcome {
  /** Errors first. */
  readonly findings: readonly Finding[]
  readonly failures: readonly { readonly rule: string; readonly error: unknown }[]
}

export interface SmokeOutcome extends SmokeResult {
  /** The images that other rules have failed. */
  readonly skipped: readonly Entry[]
}

/** The run's context, and the reads that several rules share. */
export interface SharedReads extends RunContext {
  withConfig(entry: Entry): Promise<Entry>
  /** Whether a rule that needs the layers is asked for. */
  readonly readsLayers: boolean
  /** What the layers of each image show. Without `readsLayers`, only those that `build` has added are read. */
  readImages(): Promise<readonly ReadImage[]>
  /** `undefined` if none is given, or it does not exist. */
  baseline(): Promise<Baseline | undefined>
}

export interface RuleContext extends SharedReads {
  /** Starts the images, once. It waits for all the rules that need no engine, so those may not call it. */
  smokeTest(): Promise<SmokeOutcome>
}

export interface Rule extends RuleTerms {
  /** Completes "Found when …", for the reference. */
  readonly description: string
  /** Set for a rule about the whole, as opposed to each platform. */
  readonly isAboutWhole?: boolean
  /** Set for a rule whose findings say that an image does not start, or may not. */
  readonly isAboutStart?: boolean
  /** Set for a rule that cannot be applied to a partial set of images. */
  readonly needsAllImages?: boolean
  /** Whether what it needs is there without a download, so that it runs although nothing asks for it. */
  isAtHand?(checkTarget: CheckTarget): boolean
  /** Absent for a rule that has something to judge in every run. */
  applies?(policy: Policy, checkTarget: CheckTarget): boolean
  /** Throws if it cannot be checked: that is never a pass. What it has yielded by then still counts. */
  run(checkTarget: CheckTarget, policy: Policy, context: RuleContext): Observations | Promise<Observations>
}

/** What a demand on "every image" falls on: the images, or the artifacts where there are none. */
export function primaryEntries(entries: readonly Entry[]): Entry[] {
  const images = imagesIn(entries)
  return images.length > 0 ? images : entries.filter(({ role }) => role === 'artifact')
}

/** Checks all items at once, and yields in their order. One that cannot be checked fails the rule, after the findings on the others. */
export async function* eachOf<T>(
  items: readonly T[],
  check: (item: T) => Observations | Promise<Observations>,
): AsyncIterable<Observation | Unreached> {
  const results = await Promise.all(items.map((item) => observe(() => check(item))))
  for (const { observations } of results) yield* observations
  throwAny(results.flatMap(({ errors }) => errors))
}

/** What is yielded, up to the end or a failure. */
export async function observe(
  run: () => Observations | Promise<Observations>,
): Promise<{ observations: (Observation | Unreached)[]; errors: unknown[] }> {
  const observations: (Observation | Unreached)[] = []
  try {
    for await (const observation of await run()) observations.push(observation)
    return { observations, errors: [] }
  } catch (error) {
    return { observations, errors: [error] }
  }
}
