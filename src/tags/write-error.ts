import type { TagMove } from './tag-moves.ts'

/** A failure after writing has begun. `written` is what may have changed by then. */
export class WriteError extends AggregateError {
  readonly written: 'content' | 'tags'
  readonly tagMoves: readonly TagMove[]
  /** The moves whose tags hold the new digest, or may hold it. */
  readonly live: readonly TagMove[]

  constructor(
    cause: unknown,
    written: WriteError['written'],
    tagMoves: readonly TagMove[],
    live: readonly TagMove[] = [],
  ) {
    super([cause])
    this.written = written
    this.tagMoves = tagMoves
    this.live = live
  }

  /** For `catch`. */
  static after(written: WriteError['written'], tagMoves: readonly TagMove[]): (cause: unknown) => Promise<never> {
    return (cause) => Promise.reject(new WriteError(cause, written, tagMoves))
  }
}
