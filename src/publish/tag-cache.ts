import { remember } from '../base/tasks.ts'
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
        return { store, name, current: name || !store.remote ? await store.current(name) : undefined }
      } catch (denial) {
        if (!hasStatus(denial, 403) || denial.forToken) throw denial
        return { store, name, current: undefined, denial }
      }
    })
  }

  lookUpAll(targets: readonly Target[]): Promise<TagState[]> {
    return Promise.all(targets.flatMap(({ store, names }) => names.map((name) => this.lookUp(store, name))))
  }
}
