import { digestOf, hexOf } from '../oci/digest.ts'
import { formatRepository } from '../oci/reference.ts'
import type { Options } from '../options/table.ts'
import { parseLocation } from '../stores/location.ts'

function placeOf(text: string): string[] {
  try {
    const location = parseLocation(text.replace(/\{-?\w+\}/g, 'any'))
    if ('repository' in location) return [formatRepository(location.repository)]
    return location.kind === 'file' ? [location.path] : []
  } catch {
    return []
  }
}

/**
 * Stands for "this image" from one push to the next, when its tags and digests have changed: the first repository or
 * file that the inputs name, or else the names in `group`. Comments are found again by it, so it must never change.
 */
export function imageKey({ repository, tags, images, commentKey, group }: Options): string {
  const locations = [repository, tags.filter((tag) => /[:/\\]/.test(tag)), images.map(({ location }) => location)]
  const [place = [...(group?.keys() ?? [])].join('\n')] = locations.flat().flatMap(placeOf)
  return hexOf(digestOf(commentKey ?? place)).slice(0, 16)
}
