/** Text that is never markup, whatever it holds. */
export type Span =
  string | { readonly code: string } | { readonly strong: string } | { readonly link: string; readonly text: string }

export type Inline = Span | readonly Span[]

export interface Table {
  readonly head: readonly string[]
  readonly rows: readonly (readonly Inline[])[]
  /** By column; left where absent. */
  readonly align?: readonly ('left' | 'right' | 'center' | undefined)[]
}

/** One result, for a job summary, a comment and a terminal alike. */
export type Block =
  | { readonly title: Inline }
  | { readonly heading: Inline }
  /** A note holds for every image of a group, and is shown once for all. */
  | { readonly paragraph: Inline; readonly isNote?: true }
  | { readonly list: readonly Inline[] }
  | { readonly table: Table }
  | { readonly preformatted: string; readonly language?: 'sh' | 'json' }
  /** Folded away where that is possible. */
  | { readonly details: string; readonly blocks: readonly Block[] }

export function spansOf(inline: Inline): readonly Span[] {
  return [inline].flat()
}

/** For our own messages, in which backticks mark the names of inputs. */
export function prose(text: string): Span[] {
  return text.split(/`([^`\n]+)`/).map((part, at) => (at % 2 === 1 ? { code: part } : part))
}

/** A line of a tree, and the lines below it. */
export interface Branch {
  readonly text: string
  readonly branches?: readonly Branch[]
}
