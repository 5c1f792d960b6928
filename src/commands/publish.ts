import type { Options } from '../options/table.ts'
import type { RunContext } from '../stores/stores.ts'
import type { TagOptions } from '../tags/write-tags.ts'
import { pushIndexes, tagIndexes } from './publish/steps.ts'
import type { IndexTask } from './publish/tasks.ts'
import type { Result } from './result.ts'

/** Makes an index for each task, checks all, and publishes all or none. */
export async function publishIndexes(
  tasks: readonly IndexTask[],
  options: Options & TagOptions,
  context: RunContext,
): Promise<Result> {
  if (options.deferTags) return (await import('./publish/defer.ts')).deferTags(tasks, options, context)
  return tagIndexes(await pushIndexes(tasks, options, context), options, context)
}
