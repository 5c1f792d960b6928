import type { TagMove } from './tag-moves.ts'

/** A failure after writing has begun. `written` is what may have changed by then. */
export class WriteError extends AggregateError {
  readonly written: 'content' | 'tags'
  readonly tagMoves: readonly TagMove[]

  constructor(cause: unknown, written: WriteError['written'], tagMoves: readonly TagMove[]) {
    super([cause])
    this.written = written
    this.tagMoves = tagMoves
  }

  /** For `catch`. */
  static after(written: WriteError['written'], tagMoves: readonly TagMove[]): (cause: unknown) => Promise<never> {
    return (cause) => Promise.reject(new WriteError(cause, written, tagMoves))
  }
}
