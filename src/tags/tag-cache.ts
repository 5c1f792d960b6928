import { hasCode } from '../base/errors.ts'
import { remember } from '../base/tasks.ts'
import { keepsPlatforms, type Policy } from '../checks/policy.ts'
import type { PreviousTag } from '../checks/rule.ts'
import { flatten } from '../graph/flatten.ts'
import { platformsIn, type Source } from '../graph/source.ts'
import type { Digest } from '../oci/digest.ts'
import type { CurrentTag, TargetStore } from '../stores/store.ts'
import type { Target } from './targets.ts'
import { asDenial, type Denial, guardError } from './unread-tags.ts'

export interface TagState {
  readonly store: TargetStore
  readonly name: string
  readonly current: CurrentTag | undefined
  /** Set if it could not be read. That fails a run only where a guard depends on it. */
  readonly denial?: Denial
}

/** What a tag holds at this moment. */
export async function readTag(store: TargetStore, name: string): Promise<TagState> {
  try {
    return { store, name, current: name || store.staging ? await store.current(name) : undefined }
  } catch (error) {
    return { store, name, current: undefined, denial: asDenial(error) }
  }
}

/** What the tags held when the run began. Each is looked up once, as early as it is known. */
export class TagCache {
  readonly #states = new Map<TargetStore, Map<string, Promise<TagState>>>()

  lookUp(store: TargetStore, name: string): Promise<TagState> {
    const states = remember(this.#states, store, () => new Map<string, Promise<TagState>>())
    return remember(states, name, () => readTag(store, name))
  }

  lookUpAll(targets: readonly Target[]): Promise<TagState[]> {
    return Promise.all(targets.flatMap(({ store, names }) => names.map((name) => this.lookUp(store, name))))
  }

  /** The platforms that the tags hold now, for `dropped-platform`. */
  async previousTags(targets: readonly Target[], policy: Policy): Promise<PreviousTag[]> {
    const states = await this.lookUpAll(targets)
    if (!keepsPlatforms(policy)) return []
    const byDigest = new Map<Digest, Promise<Omit<PreviousTag, 'label'>>>()
    const found = states.map(async (state): Promise<PreviousTag[]> => {
      if (!state.current) return []
      const current = await remember(byDigest, state.current.digest, () => platformsUnder(state))
      return [{ label: state.store.locate(state.name), ...current }]
    })
    return (await Promise.all(found)).flat()
  }
}

export function asSource({ store, name, current }: TagState): Source | undefined {
  return (
    current && {
      store: current.store,
      root: current.read(),
      label: store.locate(name),
      origin: { kind: 'tag', tag: name },
    }
  )
}

/** A tag that holds something broken may be replaced by anything. */
async function platformsUnder(state: TagState): Promise<Omit<PreviousTag, 'label'>> {
  try {
    const source = asSource(state)
    return { platforms: source ? platformsIn((await flatten(source)).entries) : [] }
  } catch (error) {
    if (hasCode(error, 'invalid')) return { platforms: [] }
    const denial = { ...asDenial(error), mayBeAbsent: false }
    // A policy that only allows pushing, as Amazon ECR documents one, cannot read a config.
    if (state.current?.read().kind === 'image') return { platforms: [], unknown: denial.message }
    throw guardError('dropped-platform', state.store.locate(state.name), denial)
  }
}
