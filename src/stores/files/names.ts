import { hasCode, usageError } from '../../base/errors.ts'
import { quote } from '../../base/text.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { formatReference, isTag, parseReference, type Reference } from '../../oci/reference.ts'
import type { ImageName } from '../store.ts'
import { keys } from './catalogue.ts'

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

export function answersTo(held: ImageName | undefined, wanted: string): boolean {
  if (!held) return false
  const full = fullForm(wanted)
  return held.name === wanted || held.fullName === wanted || (!!full && fullForm(held.fullName ?? held.name) === full)
}

/** Those with this very name; failing that, those with this tag, or that Docker would take for it. */
export function named<T extends { readonly name: ImageName | undefined }>(items: readonly T[], wanted: string): T[] {
  const tests = [
    (name: ImageName): boolean => answersTo(name, wanted),
    (name: ImageName): boolean => tagOf(name.name) === wanted,
    (name: ImageName): boolean => answersTo(name, `${wanted}:latest`),
  ]
  return tests.map((test) => items.filter(({ name }) => name && test(name))).find((found) => found.length > 0) ?? []
}

/** The shortest name that tells each item from the others. */
export function distinctNames(names: readonly (ImageName | undefined)[]): (string | undefined)[] {
  const fullNames = new Map<string | undefined, string | undefined>(names.map((item) => [item?.name, item?.fullName]))
  const shared = new Set(names.filter((item) => fullNames.get(item?.name) !== item?.fullName).map((item) => item?.name))
  return names.map((item) => (shared.has(item?.name) && item?.fullName) || item?.name)
}
