import { usageError } from '../../base/errors.ts'
import { withEntryName } from '../../base/group-entry.ts'
import { requiredPlatforms } from '../../index/select.ts'
import { JoinSlots } from '../../join/slots.ts'
import { formatPlatform } from '../../oci/platform.ts'
import { openRepository } from '../../stores/stores.ts'
import { defaultRepositoryOf } from '../../tags/targets.ts'
import type { IndexTask } from '../publish/tasks.ts'

/** One index of a `join`, with the slots in which its images meet. */
export interface JoinTask extends Omit<IndexTask, 'slots'> {
  readonly joinSlots: JoinSlots
}

export function openSlots(task: IndexTask): JoinTask {
  const { targets, options, context } = task
  const refusal = (message: string, remedy: string): Error => usageError(withEntryName(options.entry, message), remedy)
  const platforms = requiredPlatforms(options)
  const [first] = platforms
  if (!first)
    throw refusal(
      '`join` needs `platforms`, to know when every job has added its image.',
      'List the platforms of all jobs there, in every job.',
    )
  if (options.append)
    throw refusal(
      '`join` cannot be combined with `append`: its index holds only the images of its own jobs.',
      'Leave out one of the two.',
    )
  const store = options.joinRepository
    ? openRepository(options.joinRepository, options.dryRun ? 'pull' : 'push', context)
    : defaultRepositoryOf(targets)
  if (!store)
    throw refusal(
      '`join` needs a repository where the jobs can leave their images for each other.',
      'Set `join-repository`, or `repository`.',
    )
  const tags = targets.flatMap((each) => each.names.map((name) => (name ? each.store.locate(name) : each.store.name)))
  const joinSlots = new JoinSlots(store, { key: options.join ?? '', tags, platforms })
  if (joinSlots.slots.length === 1)
    context.log.warning(
      `\`platforms\` is only ${formatPlatform(first)}, so this \`join\` waits for no other job, and the tags get that platform alone.\nIf it comes from the matrix, each job overwrites what the others wrote. List the platforms of all jobs, in every job.`,
    )
  return { ...task, joinSlots }
}
