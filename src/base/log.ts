export interface Progress {
  verb: 'Copied' | 'Read'
  doneBytes: number
  totalBytes: number
}

/** How events leave the core. Text is passed as it is; the front ends make it safe to print. */
export interface Log {
  /** Starts a section, ending the one before. */
  group(title: string): void
  info(text: string): void
  notice(text: string, title?: string): void
  warning(text: string, title?: string): void
  debug(text: string): void
  /** Registers a value that must never be printed. */
  secret(value: string): void
  progress(progress: Progress): void
}
