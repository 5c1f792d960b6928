import { count } from '../base/text.ts'
import type { Block } from './document.ts'

export interface Pin {
  /** As the YAML has it. */
  readonly image: string
  readonly reference: string
  /** Each as `FILE:LINE`. */
  readonly places: readonly string[]
  readonly isBuilt: boolean
}

export function listPlaces(places: readonly string[], most = 5): string {
  return `${places.slice(0, most).join(', ')}${places.length > most ? ` and ${places.length - most} more` : ''}`
}

/** The job summary of `resolve`. It shows none of the YAML, which may hold secrets. */
export function resolveReport(pins: readonly Pin[], output: string | undefined, dryRun: boolean): Block[] {
  const title = `${dryRun ? 'Dry run: would pin' : 'Pinned'} ${count(pins.length, 'image')}`
  const rows = pins.map(({ image, reference, places, isBuilt }) => [
    { code: image },
    { code: reference },
    isBuilt ? 'built' : image === reference ? 'already pinned' : 'looked up',
    listPlaces(places, 20),
  ])
  return [
    { title: output ? [`${title} in `, { code: output }] : title },
    ...(rows.length > 0 ? [{ table: { head: ['Written', 'Pinned', 'How', 'Where'], rows } }] : []),
  ]
}
