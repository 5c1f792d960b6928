import { remember, settleAll } from '../../base/tasks.ts'
import type { Resolved } from '../../graph/resolve.ts'
import type { Options } from '../../options/table.ts'
import { openRepository, type Target } from '../../publish/targets.ts'
import { FilledStore } from '../../stores/filled-store.ts'
import { isFileLocation, parseLocation } from '../../stores/location.ts'
import type { Store } from '../../stores/store.ts'
import type { RunContext } from '../../stores/stores.ts'

/** Lets the sources that are files get what they lack from the targets, from each other, and from `fill-from`. */
export async function withFillers(
  resolving: Promise<Resolved>,
  targets: readonly Target[],
  { fillFrom }: Pick<Options, 'fillFrom'>,
  context: RunContext,
): Promise<Resolved> {
  const [resolved, ...named] = await settleAll([resolving, ...fillFrom.map((text) => openFiller(text, context))])
  const files = new Set(
    resolved.sources.filter(({ store, built }) => !store.remote && !built).map(({ store }) => store),
  )
  const fillers = { targets: targets.map(({ store }) => store), others: [...files, ...named.flat()] }
  const filled = new Map<Store, Store>()
  const sources = resolved.sources.map((source) =>
    files.has(source.store)
      ? { ...source, store: remember(filled, source.store, () => new FilledStore(source.store, fillers)) }
      : source,
  )
  return { ...resolved, sources }
}

async function openFiller(text: string, context: RunContext): Promise<Store[]> {
  const location = isFileLocation(text) ? parseLocation(text) : undefined
  if (location?.kind !== 'file') return [openRepository(text, 'pull', context)]
  return (await import('../../stores/files/open.ts')).openFiles(location, context)
}
