import { remember } from '../../base/tasks.ts'

/** A set of token scopes, such as `repository:acme/app:pull,push`, merged by resource and in the order given. */
export class Scopes {
  readonly #actions = new Map<string, Set<string>>()

  constructor(scopes: Iterable<string> = []) {
    for (const scope of scopes) this.add(scope)
  }

  add(scope: string): void {
    const colon = scope.lastIndexOf(':')
    if (colon < 0) return
    const actions = remember(this.#actions, scope.slice(0, colon), () => new Set<string>())
    for (const action of scope.slice(colon + 1).split(',')) actions.add(action)
  }

  covers(other: Scopes): boolean {
    return [...other.#actions].every(([resource, actions]) =>
      [...actions].every((action) => this.#actions.get(resource)?.has(action)),
    )
  }

  equals(other: Scopes): boolean {
    return this.covers(other) && other.covers(this)
  }

  list(): string[] {
    return [...this.#actions].map(([resource, actions]) => `${resource}:${[...actions].sort().join(',')}`)
  }
}

export type Access = 'pull' | 'push'

export function repositoryScope(path: string, access: Access): string {
  return `repository:${path}:${access === 'push' ? 'pull,push' : 'pull'}`
}
