import type { Entry, Source } from '../graph/source.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Platform } from '../oci/platform.ts'
import type { Workspace } from '../stores/stores.ts'
import type { Policy } from './policy.ts'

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
export interface Predecessor {
  readonly label: string
  readonly platforms: readonly Platform[]
}

/** What is judged: a published image, or the index that is about to be made. */
export interface Subject {
  readonly root: Manifest
  /** Whether the root exists already, as opposed to being planned. */
  readonly isPublished: boolean
  /** Each once, with its manifest read. */
  readonly entries: readonly Entry[]
  /** The entries as they were taken: once for each source that gave them. */
  readonly taken: readonly Entry[]
  /** Images of the sources that are not in the root. */
  readonly leftOut: readonly Entry[]
  readonly sources: readonly Source[]
  /** The platforms that it must have. */
  readonly required: readonly Platform[]
  readonly predecessors: readonly Predecessor[]
}

/** `atMost` caps the level, whatever the rule's is: a notice for what cannot be decided, say. */
export type Observation = Omit<Finding, 'rule' | 'level'> & { readonly atMost?: Level }

export interface Rule {
  readonly name: string
  readonly level: Exclude<Level, 'notice'>
  /** Completes "Found when …", for the reference. */
  readonly description: string
  /** Absent for a rule that always runs, since it needs no input and no further download. */
  applies?(policy: Policy, subject: Subject): boolean
  /** Throws if it cannot be judged: that is never a pass. */
  run(subject: Subject, policy: Policy, workspace: Workspace): Iterable<Observation> | Promise<Iterable<Observation>>
}
