export type ErrorCode =
  /** The call itself is wrong; the command line exits with 2. */
  | 'usage'
  | 'not-found'
  | 'denied'
  /** An outage: the same call may work later. */
  | 'unavailable'
  /** Understood and turned down, by a registry or by one of our guards. */
  | 'refused'
  /** Content that breaks its format, digest or size. */
  | 'invalid'
  | 'limit'
  | 'finding'
  | 'cancelled'
  | 'internal'

export interface ErrorDetails {
  remedy?: string | undefined
  /** A short heading for the error annotation. */
  title?: string | undefined
  cause?: unknown
}

/** A failure that users can act on: the message names the cause, `remedy` the way out. */
export class StitchError extends Error {
  readonly code: ErrorCode
  readonly remedy: string | undefined
  readonly title: string | undefined

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause })
    this.code = code
    this.remedy = details.remedy
    this.title = details.title
  }

  /** Cause and remedy, as shown to users. */
  get text(): string {
    return this.remedy ? `${this.message}\n${this.remedy}` : this.message
  }
}

/** For the remedy of an input that is empty. */
export const maskedOutputHint =
  'GitHub drops the output of a job if it holds a masked value, such as a user name that is stored as a secret. That job then has the warning "Skip output". Store such a name as a variable instead.'

export function usageError(message: string, remedy?: string): StitchError {
  return new StitchError('usage', message, { remedy })
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is StitchError {
  return error instanceof StitchError && codes.includes(error.code)
}

/** The `code` that Node and undici put on their errors. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export function throwAny(errors: readonly unknown[]): void {
  if (errors.length > 0) throw errors.length === 1 ? errors[0] : new AggregateError(errors)
}

/** The distinct causes inside whatever was thrown. */
export function causesOf(error: unknown): StitchError[] {
  if (error instanceof StitchError) return [error]
  if (error instanceof AggregateError) {
    return [...new Map(error.errors.flatMap(causesOf).map((cause) => [cause.text, cause])).values()]
  }
  if (error instanceof Error && 'syscall' in error) {
    const remedy = 'Check the path, its permissions and the free space on its disk.'
    return [new StitchError('unavailable', error.message, { remedy, cause: error })]
  }
  const remedy =
    'This is a fault in oci-stitch. Please report it, with the log of a run with --verbose or step debugging.'
  return [new StitchError('internal', `Unexpected error: ${messageOf(error)}`, { remedy, cause: error })]
}

/** For `catch`: a failure with one of these codes is `undefined`, and every other stays one. */
export function undefinedOn(...codes: ErrorCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error
    return undefined
  }
}

export const absentAsUndefined = undefinedOn('not-found')

/** Sigstore's libraries say what failed, and leave why to the error's cause. */
export function messageWithCause(error: unknown): string {
  return error instanceof Error && error.cause ? `${error.message} (${messageOf(error.cause)})` : messageOf(error)
}

/** Says in each cause where it has happened. A cancellation is the whole run's, and stays as it is. */
export function withPrefix(place: string, error: unknown): AggregateError {
  return new AggregateError(
    causesOf(error).map((each) => {
      const { code, message, remedy, title } = each
      // The log shows where an unexpected error was thrown.
      const cause = code === 'internal' ? each.cause : each
      return code === 'cancelled' ? each : new StitchError(code, `${place}: ${message}`, { remedy, title, cause })
    }),
  )
}
