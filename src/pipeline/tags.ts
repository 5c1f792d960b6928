import { uniqueBy } from '../base/collections.ts'
import { causesOf, StitchError } from '../base/errors.ts'
import { remember, settleAll } from '../base/tasks.ts'
import { count, itemize } from '../base/text.ts'
import type { Digest } from '../oci/digest.ts'
import { type Manifest, parseManifest } from '../oci/manifest.ts'
import { denialError, describeMove, immutableError, type TagMove } from '../publish/tag-moves.ts'
import { openAddress } from '../publish/targets.ts'
import { isInDoubt } from '../registry/retry.ts'
import { pointsTo, type TagRequest, type TargetStore } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import { WriteError } from './push.ts'

export interface TagOptions {
  readonly dryRun: boolean
  /** Also writes the tags that seemed to be right already. */
  readonly force?: boolean
}

interface TagWrite extends TagRequest {
  readonly move: TagMove
  readonly store: TargetStore
}

/** Moves the tags, whose content `push` has put in place, and returns the moves. Fails with a `WriteError`. */
export async function writeTags(
  moves: readonly TagMove[],
  options: TagOptions,
  context: RunContext,
): Promise<readonly TagMove[]> {
  const { log, signal } = context
  if (!options.dryRun) {
    const writes = await getReady(moves, context).catch(WriteError.after('content', moves))
    await writeEach(writes, options, signal).catch(WriteError.after('tags', moves))
  }
  if (moves.length > 0) log.group(options.dryRun ? 'Tags (dry run)' : 'Tags')
  for (const move of moves) log.info(`${move.reference}  ${describeMove(move, options.dryRun)}`)
  return moves
}

/** Does all that can fail without a tag having moved. */
async function getReady(moves: readonly TagMove[], context: RunContext): Promise<TagWrite[]> {
  const manifests = new Map<Digest, Manifest>()
  const writes: TagWrite[] = []
  for (const move of moves) {
    const { digest, mediaType, annotations, data = '' } = move.descriptor
    const manifest = remember(manifests, digest, () =>
      parseManifest(Buffer.from(data, 'base64'), { description: move.reference, digest, mediaType }),
    )
    writes.push({ move, store: await openAddress(move.target, context), name: move.name, manifest, annotations })
  }
  // Files are made whole under a temporary name first, so that they cannot fail after a registry's tag has moved.
  const inFiles = writes.filter(({ store }) => store.staging)
  for (const write of inFiles) await write.store.tag(write)
  await Promise.all(uniqueBy(inFiles, ({ store }) => store).map(({ store }) => store.staging?.prepare()))
  await settleAll(writes.map(recheck))
  context.signal.throwIfAborted()
  return writes
}

/** A push can take minutes, so a tag whose content decided something is read again just before it moves. */
async function recheck({ move, store, name, manifest }: TagWrite): Promise<void> {
  if (!(move.denial || move.isAppendBase || move.immutablePattern)) return
  const now = await store.current(name)
  if ((now?.digest ?? null) === move.previous || pointsTo(now, manifest)) return
  const refusal = immutableError(move, now?.digest) ?? denialError(move)
  if (refusal) throw refusal
  if (!move.isAppendBase) return
  throw new StitchError(
    'refused',
    `${move.reference} was changed by someone else while this run was appending to it.`,
    {
      remedy: 'Run it again. For jobs that run at the same time, use `join`.',
    },
  )
}

const headings = { written: 'Now at the new digest', unknown: 'Sent, but not confirmed', failed: 'Not written' }

/** Tries every tag, whatever becomes of the others. */
async function writeEach(writes: readonly TagWrite[], { force }: TagOptions, signal: AbortSignal): Promise<void> {
  const commits = new Map<TargetStore, Promise<void>>()
  const results = await Promise.allSettled(
    writes.map(async (write) => {
      const { store, move } = write
      const { staging } = store
      if (!staging) return force || !move.isUnchanged ? store.tag(write) : undefined
      signal.throwIfAborted()
      const confirm = (): Promise<unknown> => settleAll(writes.filter((each) => each.store === store).map(recheck))
      return remember(commits, store, () => staging.commit(confirm))
    }),
  )
  const failures = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []))
  if (failures.length === 0) return
  const lists = Object.values(headings).map((heading) => {
    const tags = writes.filter((_write, at) => headingOf(results[at]) === heading).map(({ move }) => move.reference)
    return tags.length > 0 ? `\n${heading}:${itemize(tags, tags.length)}` : ''
  })
  const causes = causesOf(new AggregateError(failures))
  const message = `${failures.length} of ${count(writes.length, 'tag')} could not be written.${lists.join('')}`
  const remedy =
    'Each tag holds either its old content or the whole of the new. Once the cause is gone, a rerun writes the rest.'
  throw new AggregateError([new StitchError(causes[0]?.code ?? 'unavailable', message, { remedy }), ...causes])
}

function headingOf(result: PromiseSettledResult<void> | undefined): string {
  if (result?.status !== 'rejected') return headings.written
  return isInDoubt(result.reason) ? headings.unknown : headings.failed
}
