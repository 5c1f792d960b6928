import { StitchError, undefinedOn } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { settleAll } from '../../base/tasks.ts'
import { itemize } from '../../base/text.ts'
import { flatten } from '../../graph/flatten.ts'
import { blobsOf, withManifest } from '../../graph/read.ts'
import { type Entry, type Source, titleOf } from '../../graph/source.ts'
import { childrenOf } from '../../oci/manifest.ts'
import { FilledStore } from '../../stores/filled-store.ts'
import type { Store, TargetStore } from '../../stores/store.ts'
import { copyAll } from '../../transfer/copy.ts'

/** A clean-up of untagged images may have removed parts of a pending index. Each target gets them back from another. */
export async function restoreContent(
  index: Source,
  targets: readonly TargetStore[],
  { concurrency }: { concurrency: number },
  log: Log,
): Promise<void> {
  const { root } = index
  const anyTarget = new FilledStore(index.store, { targets, others: [] })
  const entries = await settleAll((await flatten({ ...index, store: anyTarget })).entries.map(withManifest))
  const gaps = await settleAll(targets.map(async (store) => ({ store, missing: await missingIn(store, entries, log) })))
  const incomplete = gaps.filter(({ missing }) => missing.length > 0)
  if (incomplete.length === 0) return

  const lost = await missingIn(anyTarget, entries, log)
  if (lost.length > 0) {
    throw new StitchError(
      'not-found',
      `The pending index ${index.label} is incomplete. No target has:${itemize(lost)}`,
      {
        remedy: 'A clean-up of untagged images may have removed this. Run the step with `defer-tags` again.',
        title: 'missing-content',
      },
    )
  }
  const parts = childrenOf(root).map((descriptor) => ({ title: '', descriptor, store: anyTarget }))
  const requests = incomplete.map(({ store }) => ({ store, names: [''], root, parts }))
  await copyAll(requests, { concurrency, dryRun: false, referrers: false, verify: true }, log)
  for (const { store, missing } of incomplete)
    log.notice(
      `${store.name} had lost parts of the pending index. They were restored from another target:${itemize(missing)}`,
    )
}

/** Names each manifest and blob that the store lacks. A denial does not show that anything is gone. */
async function missingIn(store: Store, entries: readonly Entry[], log: Log): Promise<string[]> {
  const wanted = entries.flatMap((entry) =>
    [...new Set([entry.descriptor, ...blobsOf(entry)])].map((descriptor) => ({ entry, descriptor })),
  )
  const isPresent = await settleAll(
    wanted.map(({ descriptor }) => store.has(descriptor).catch(undefinedOn('denied', 'refused'))),
  )
  if (isPresent.includes(undefined))
    log.warning(`${store.name} may not be read, so it is not known whether the pending index is still complete there.`)
  const missing = wanted.filter((_each, at) => isPresent[at] === false)
  return missing.map(({ entry, descriptor }) => `${descriptor.digest} of ${titleOf(entry)}`)
}
