import { withPrefix } from './errors.ts'
import type { Log } from './log.ts'

/** What belongs to one image of a `group`. */
export interface OfGroupEntry {
  /** Its name in `group`. Absent in a run of one image. */
  readonly entry?: string | undefined
}

export function withEntryName(entry: string | undefined, text: string): string {
  return entry === undefined ? text : `${entry}: ${text}`
}

/** The same context, with a log that names the entry in every message. */
export function entryContext<Context extends { readonly log: Log }>(
  entry: string | undefined,
  context: Context,
): Context {
  if (entry === undefined) return context
  const { log } = context
  const named: Log = {
    group: (title) => log.group(title),
    info: (text) => log.info(withEntryName(entry, text)),
    notice: (text, title) => log.notice(withEntryName(entry, text), title),
    warning: (text, title) => log.warning(withEntryName(entry, text), title),
    debug: (text) => log.debug(withEntryName(entry, text)),
    secret: (value) => log.secret(value),
    progress: (progress) => log.progress(progress),
  }
  return { ...context, log: named }
}

export function entryError(entry: string | undefined, error: unknown): unknown {
  return entry === undefined ? error : withPrefix(entry, error)
}

/** For `catch`: the failure names the entry. */
export function failInEntry(entry: string | undefined): (error: unknown) => never {
  return (error) => {
    throw entryError(entry, error)
  }
}
