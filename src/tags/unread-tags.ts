import { type ErrorCode, hasCode, StitchError } from '../base/errors.ts'
import { RegistryError } from '../registry/registry-error.ts'

/** Why what a tag holds could not be read, as plain data. */
export interface Denial {
  readonly code: ErrorCode
  readonly message: string
  readonly remedy: string | undefined
  /** Some registries deny every read of a repository until its first push. */
  readonly mayBeAbsent?: boolean
}

/** For each guard that goes by what a tag holds, what makes that read needless. */
const needless = {
  append: 'leave out `append`',
  'immutable-tags': 'take the tag out of `immutable-tags`',
  'dropped-platform': 'set `platforms` to what the tag is to hold',
}

export type Guard = keyof typeof needless

/** For `catch`: a refusal, or a pull quota that is used up, becomes a value. An outage is still thrown. */
export function asDenial(error: unknown): Denial {
  if (!(error instanceof RegistryError) || !(error.isOutOfQuota || hasCode(error, 'denied', 'refused'))) throw error
  const { code, message, remedy } = error
  return { code, message, remedy, mayBeAbsent: code === 'denied' }
}

export function guardError(
  guard: Guard,
  reference: string,
  { code, message, remedy = '', mayBeAbsent }: Denial,
): StitchError {
  const absence = mayBeAbsent ? ' Some registries give the same answer for a repository that does not exist yet.' : ''
  return new StitchError(code, message, {
    remedy: `${remedy}${absence}\n\`${guard}\` needs to know what ${reference} holds. To go on without reading it, ${needless[guard]}.`,
  })
}
