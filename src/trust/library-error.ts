import { messageOf } from '../base/errors.ts'

/** Sigstore's libraries say what failed, and leave why to the error's cause. */
export function messageWithCause(error: unknown): string {
  return error instanceof Error && error.cause ? `${error.message} (${messageOf(error.cause)})` : messageOf(error)
}
