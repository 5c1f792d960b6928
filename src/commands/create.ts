import type { EntryOptions } from '../options/entries.ts'
import type { Options } from '../options/table.ts'
import { requireImages } from '../pipeline/sources.ts'
import type { RunContext } from '../stores/stores.ts'
import { openTasks } from './publish/tasks.ts'
import { publishIndexes } from './publish.ts'
import type { Result } from './result.ts'

export async function create(options: Options, context: RunContext, entries: readonly EntryOptions[]): Promise<Result> {
  const isJoin = options.join !== undefined
  const tasks = await openTasks(entries, context, async (own) => {
    // The last step of a `join` has none.
    if (!isJoin) requireImages(own, 'combine')
    return {}
  })
  return (isJoin ? (await import('./join.ts')).join : publishIndexes)(tasks, options, context)
}
