import { hasCode, usageError } from '../base/errors.ts'
import { remember } from '../base/tasks.ts'
import type { PreviousTag } from '../checks/rule.ts'
import { flatten } from '../graph/flatten.ts'
import { platformsIn, type Source } from '../graph/source.ts'
import type { Digest } from '../oci/digest.ts'
import type { Platform } from '../oci/platform.ts'
import { hasStatus, type RegistryError } from '../registry/registry-error.ts'
import type { CurrentTag, TargetStore } from '../stores/store.ts'
import type { Target } from './targets.ts'

export interface TagState {
  readonly store: TargetStore
  readonly name: string
  readonly current: CurrentTag | undefined
  /** Some registries deny every read of a repository until its first push. The tag is then looked up again before it moves. */
  readonly denial?: RegistryError
}

/** What the tags held when the run began. Each is looked up once, as early as it is known. */
export class TagCache {
  readonly #states = new Map<TargetStore, Map<string, Promise<TagState>>>()

  lookUp(store: TargetStore, name: string): Promise<TagState> {
    const states = remember(this.#states, store, () => new Map<string, Promise<TagState>>())
    return remember(states, name, async () => {
      try {
        return { store, name, current: name || store.staging ? await store.current(name) : undefined }
      } catch (denial) {
        if (!hasStatus(denial, 403) || denial.forToken) throw denial
        return { store, name, current: undefined, denial }
      }
    })
  }

  lookUpAll(targets: readonly Target[]): Promise<TagState[]> {
    return Promise.all(targets.flatMap(({ store, names }) => names.map((name) => this.lookUp(store, name))))
  }

  /** The tag that `append` starts from. A denial does not count as an empty tag. */
  async appendBase(targets: readonly Target[]): Promise<TagState> {
    const target = targets.find(({ hasFirstTag }) => hasFirstTag)
    if (!target) throw usageError('`append` starts from the first tag, and there is none.', 'Set `tags`.')
    const state = await this.lookUp(target.store, target.names[0] ?? '')
    if (state.denial) throw state.denial
    return state
  }

  /** The platforms that the tags hold now. With `platforms` the user has said what they are to hold, so these do not count. */
  async previousTags(targets: readonly Target[], platforms: readonly Platform[]): Promise<PreviousTag[]> {
    const states = await this.lookUpAll(targets)
    if (platforms.length > 0) return []
    const byDigest = new Map<Digest, Promise<Platform[]>>()
    const found = states.map(async (state): Promise<PreviousTag[]> => {
      if (!state.current) return []
      const current = await remember(byDigest, state.current.digest, () => platformsUnder(state))
      return [{ label: state.store.locate(state.name), platforms: current }]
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
async function platformsUnder(state: TagState): Promise<Platform[]> {
  try {
    const source = asSource(state)
    return source ? platformsIn((await flatten(source)).entries) : []
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw error
    return []
  }
}
