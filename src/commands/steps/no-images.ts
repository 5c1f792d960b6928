import { type StitchError, usageError } from '../../base/errors.ts'

/** `verb` is what the command would do with them. */
export function noImagesError(verb: string): StitchError {
  return usageError(
    '`images` is empty.',
    `Name the images to ${verb}. If they come from an expression, check that it has a value.`,
  )
}
