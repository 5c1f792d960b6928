import { usageError } from '../../base/errors.ts'
import { inBackground } from '../../base/tasks.ts'
import type { Resolved } from '../../graph/resolve.ts'
import type { Options } from '../../options/table.ts'
import { openTargets, type Target } from '../../publish/targets.ts'
import type { CommandContext } from '../context.ts'
import { withFillers } from './fill.ts'
import { stitch } from './stitch.ts'

/** All of `create` but for where the images come from. */
export async function deliver(
  findSources: (targets: readonly Target[]) => Promise<Resolved>,
  options: Options,
  context: CommandContext,
): Promise<void> {
  context.outcome.writeStatus = 'Nothing was pushed.'
  context.outcome.set({ published: false, passed: false, findings: [] })
  const targets = await openTargets(options, context)
  const resolve = (): Promise<Resolved> => withFillers(findSources(targets), targets, options, context)
  if (options.join === undefined) {
    if (options.joinRepository)
      throw usageError('`join-repository` is set, and `join` is empty.', 'Give `join` a key, such as the run ID.')
    await stitch(inBackground(resolve()), targets, options, context)
  } else {
    const { join } = await import('./join.ts')
    await join(options.join, resolve, targets, options, context)
  }
}
