import { uniqueBy } from '../base/collections.ts'
import { causesOf, hasCode, messageOf, StitchError } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf } from '../oci/manifest.ts'
import { isIndexType } from '../oci/media-types.ts'
import type { TagMove } from './tag-moves.ts'

type Replacement = TagMove & { readonly previous: Digest }

/** The moves that take a tag away from something. */
export function replacements(moves: readonly TagMove[]): Replacement[] {
  return moves.filter((move): move is Replacement => move.previous !== null && !move.isUnchanged)
}

/** What the tags held stays pullable. Returns an error for each that is lost although a new index lists it. */
export async function restorePrevious(moves: readonly TagMove[], log: Log): Promise<StitchError[]> {
  const replaced = uniqueBy(replacements(moves), ({ store, previous }) => store.locate(previous))
  const losses = replaced.map(async ({ store, previous }) => {
    try {
      await store.restore?.(previous)
      return []
    } catch (cause) {
      const message = `${store.locate(previous)} may be gone, since some registries drop what a tag has moved away from. ${messageOf(cause)}`
      const listed = moves.flatMap((move) => (move.store === store ? childrenOf(move.manifest) : []))
      const mayBeListed = listed.some(({ digest, mediaType }) => digest === previous || isIndexType(mediaType))
      const remedy = 'The new index lists it. Run `check` on the tag, and push that image again if it is missing.'
      if (mayBeListed) return [new StitchError(causesOf(cause)[0]?.code ?? 'unavailable', message, { remedy, cause })]
      if (!hasCode(cause, 'cancelled')) log.warning(message)
      return []
    }
  })
  return (await Promise.all(losses)).flat()
}
