import { dirname, join, posix, relative } from 'node:path'
import { StitchError } from '../../base/errors.ts'
import { isWithin, pathWithin, withSlashes } from '../../base/fs.ts'
import { digestOf, hexOf } from '../../oci/digest.ts'
import { type Chooser, realPathOf, walk } from '../host-files.ts'
import { type Item, LayerTree, parentsOf } from '../layer-tree.ts'
import { dependenciesOf } from './package-json.ts'

export const appPlace = '/ko-app'
const modulesPlace = `${appPlace}/node_modules`

/**
 * Gathers a Node.js app. In a monorepo some of what it needs lies outside its folder: hoisted packages, and the
 * workspaces that links lead to. Those are found as Node finds them, copied, and linked in as pnpm would.
 */
export class AppFiles {
  readonly code = new LayerTree()
  readonly dependencies = new LayerTree()
  /** The app's own dependencies that are not installed, and those that `.dockerignore` keeps out. */
  readonly absent: string[] = []
  readonly ignored: string[] = []
  readonly #root: string
  readonly #choose: Chooser
  readonly #visited = new Set<string>()

  /** `root` is a real path. */
  constructor(root: string, choose: Chooser) {
    this.#root = root
    this.#choose = choose
  }

  async gather(): Promise<this> {
    await this.#copy(this.#root, this.#choose)
    await this.#visit(this.#root)
    return this
  }

  #add(path: string, item: Item): void {
    const tree = `${path}/`.startsWith(`${modulesPlace}/`) ? this.dependencies : this.code
    for (const parent of parentsOf(path)) tree.add(parent, { kind: 'folder', origin: this.#root })
    tree.add(path, item)
  }

  #link(path: string, place: string, origin: string): void {
    this.#add(path, { kind: 'link', origin, target: posix.relative(posix.dirname(path), place) || '.' })
  }

  /** A package from outside is named by the way to it, which is the same in every checkout. */
  #placeOf(folder: string): string {
    const inside = pathWithin(this.#root, folder)
    if (inside !== undefined) return posix.join(appPlace, inside)
    const way = withSlashes(relative(this.#root, folder))
    return `${modulesPlace}/.linked/${posix.basename(way)}-${hexOf(digestOf(way)).slice(0, 8)}`
  }

  async #copy(folder: string, choose: Chooser): Promise<void> {
    const place = this.#placeOf(folder)
    for await (const [name, item] of walk(folder, choose)) {
      const path = `${place}/${name}`
      if (item.kind !== 'link') {
        this.#add(path, item)
        continue
      }
      const real = await realPathOf(item.origin)
      const inside = real && pathWithin(folder, real)
      if (inside !== undefined) this.#link(path, posix.join(place, inside), item.origin)
      // A package that a link leads out to comes in when something depends on it.
      else if (!name.split('/').includes('node_modules')) {
        throw new StitchError('invalid', `The link ${item.origin} leads ${real ? `out, to ${real}` : 'nowhere'}.`, {
          remedy: 'Put a copy in its place, or list it in .dockerignore and add what is needed with `files`.',
        })
      }
    }
  }

  /** Brings in what a package, given by its real path, depends on. */
  async #visit(folder: string, packageName = ''): Promise<void> {
    if (this.#visited.has(folder)) return
    this.#visited.add(folder)
    const isOutside = !isWithin(this.#root, folder)
    if (isOutside) await this.#copyFromOutside(folder, packageName)
    for (const { name, isRequired } of await dependenciesOf(folder)) {
      const isIgnored = this.#choose(`node_modules/${name}`, '') !== 'take'
      const found = isIgnored ? undefined : await lookUp(name, folder)
      if (!found) {
        if (isRequired && folder === this.#root) (isIgnored ? this.ignored : this.absent).push(name)
        continue
      }
      const seenAt = isOutside ? undefined : pathWithin(this.#root, found.path)
      if (seenAt !== undefined && this.#choose(seenAt, found.path) !== 'take') continue
      const isThere = [this.code, this.dependencies].some((tree) => seenAt && tree.get(`${appPlace}/${seenAt}`))
      if (!isThere) this.#link(`${this.#placeOf(folder)}/node_modules/${name}`, this.#placeOf(found.real), found.path)
      await this.#visit(found.real, name)
    }
  }

  /** It is filtered as if it were installed in the app's own node_modules. Its dependencies are visited one by one. */
  #copyFromOutside(folder: string, packageName: string): Promise<void> {
    return this.#copy(folder, (way, origin) =>
      way === 'node_modules' ? 'skip' : this.#choose(`node_modules/${packageName}/${way}`, origin),
    )
  }
}

/** Node's search: the nearest node_modules on the way up that has the package. */
async function lookUp(name: string, from: string): Promise<{ path: string; real: string } | undefined> {
  const path = join(from, 'node_modules', name)
  const real = await realPathOf(path)
  if (real) return { path, real }
  return dirname(from) === from ? undefined : lookUp(name, dirname(from))
}
