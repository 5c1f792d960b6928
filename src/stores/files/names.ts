import { hasCode, usageError } from '../../base/errors.ts'
import { remember } from '../../base/tasks.ts'
import { quote } from '../../base/text.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { formatReference, isTag, parseReference, type Reference } from '../../oci/reference.ts'
import type { ImageName } from '../store.ts'
import { keys } from './layout-index.ts'

export function nameOf({ annotations = {} }: Descriptor): ImageName | undefined {
  const fullName = annotations[keys.fullName] || undefined
  const name = annotations[keys.name] || fullName
  return name ? { name, fullName } : undefined
}

export function asReference(name: string): Reference | undefined {
  try {
    return parseReference(name)
  } catch (error) {
    if (!hasCode(error, 'usage')) throw error
    return undefined
  }
}

/** `app:1` and `docker.io/library/app:1` are one name. A name with neither tag nor digest has no such form. */
export function fullForm(name: string): string | undefined {
  const reference = name.includes(':') ? asReference(name) : undefined
  return reference?.tag || reference?.digest ? formatReference(reference) : undefined
}

/** Beside tags and references, what the layout spec allows. */
export function requireName(name: string): string {
  if (isTag(name) || asReference(name) || /^[A-Za-z0-9]+((--|[-._:@+/])[A-Za-z0-9]+)*$/.test(name)) return name
  throw usageError(
    `${quote(name)} cannot name an image in a file.`,
    'Write a tag, or a reference such as ghcr.io/acme/app:1.4.',
  )
}

/** What a name comes to in a repository. */
export function tagOf(name: string): string | undefined {
  return isTag(name) ? name : asReference(name)?.tag
}

/** Finds items by name, in any of its spellings, without going through them all for each. */
export class NameIndex<T> {
  readonly #byName = new Map<string, T[]>()
  readonly #byFullForm = new Map<string, T[]>()

  constructor(items: readonly T[], nameOfItem: (item: T) => ImageName | undefined) {
    for (const item of items) {
      const imageName = nameOfItem(item)
      if (!imageName) continue
      const { name, fullName = name } = imageName
      for (const spelling of [name, fullName]) remember(this.#byName, spelling, () => []).push(item)
      const full = fullForm(fullName)
      if (full) remember(this.#byFullForm, full, () => []).push(item)
    }
  }

  find(wanted: string): T[] {
    const byFullForm = this.#byFullForm.get(fullForm(wanted) ?? '') ?? []
    return [...new Set([...(this.#byName.get(wanted) ?? []), ...byFullForm])]
  }
}

/** The items with this very name; failing that, those with this tag, or that Docker would take for it. */
export function named<T extends { readonly name: ImageName | undefined }>(items: readonly T[], wanted: string): T[] {
  const index = new NameIndex(items, ({ name }) => name)
  const byTag = items.filter(({ name }) => name && tagOf(name.name) === wanted)
  return [index.find(wanted), byTag, index.find(`${wanted}:latest`)].find((found) => found.length > 0) ?? []
}

/** The shortest name that tells each item from the others. */
export function distinctNames(names: readonly (ImageName | undefined)[]): (string | undefined)[] {
  const fullNames = new Map<string | undefined, string | undefined>(names.map((item) => [item?.name, item?.fullName]))
  const shared = new Set(names.filter((item) => fullNames.get(item?.name) !== item?.fullName).map((item) => item?.name))
  return names.map((item) => (shared.has(item?.name) && item?.fullName) || item?.name)
}
