import { uniqueBy } from '../base/collections.ts'
import { causesOf, hasCode, messageOf, StitchError } from '../base/errors.ts'
import { entryError, failInEntry } from '../base/group-entry.ts'
import type { Log } from '../base/log.ts'
import { remember, settleAll } from '../base/tasks.ts'
import { count, itemize } from '../base/text.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf, type Manifest, parseManifest } from '../oci/manifest.ts'
import { isIndexType } from '../oci/media-types.ts'
import { isInDoubt } from '../registry/retry.ts'
import { pointsTo, type TagRequest, type TargetStore } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import { holdBack } from './forward-only.ts'
import { describeMove, immutableError, type TagMove, unreadTagError } from './tag-moves.ts'
import { openAddress } from './targets.ts'
import { asDenial } from './unread-tags.ts'
import { WriteError } from './write-error.ts'

export interface TagOptions {
  readonly dryRun: boolean
  /** Also writes the tags that seemed to be right already. */
  readonly force?: boolean
}

interface TagWrite extends TagRequest {
  readonly move: TagMove
  readonly store: TargetStore
}

/** Moves the tags, whose content `push` has put in place, and returns the moves as they were made. Fails with a `WriteError`. */
export async function writeTags(
  planned: readonly TagMove[],
  options: TagOptions,
  context: RunContext,
): Promise<readonly TagMove[]> {
  const { log, signal } = context
  let moves = planned
  if (!options.dryRun) {
    const all = await openWrites(planned, context).catch(WriteError.after('content', planned))
    moves = all.map(({ move }) => move)
    const writes = all.filter(({ move }) => !move.heldBack)
    await getReady(writes, signal).catch(WriteError.after('content', moves))
    const [written] = await Promise.allSettled([writeEach(writes, options, signal)])
    const losses = await restorePrevious(writes, log)
    const failures = [...(written.status === 'rejected' ? [written.reason] : []), ...losses]
    if (failures.length > 0) {
      // A rerun finds the tags that have moved unchanged, and cannot say this any more.
      for (const { move, previous } of replacedBy(writes))
        log.info(`Before this run, ${move.reference} held ${previous}`)
      throw new WriteError(new AggregateError(failures), 'tags', moves)
    }
  }
  if (moves.length > 0) log.group(options.dryRun ? 'Tags (dry run)' : 'Tags')
  for (const { reference, denial, guard } of moves)
    if (denial && !guard)
      log.warning(
        `${reference} could not be read, so the output \`previous\` does not have its earlier digest. Nothing else is affected. ${denial.message}`,
      )
  logMoves(moves, options.dryRun, log)
  return moves
}

export function logMoves(moves: readonly TagMove[], areToCome: boolean, log: Log): void {
  for (const move of moves) log.info(`${move.reference}  ${describeMove(move, areToCome)}`)
}

/** A later version may have taken a tag during the push, so `forward-only` decides again on each that has changed. */
async function openWrites(moves: readonly TagMove[], context: RunContext): Promise<TagWrite[]> {
  const manifests = new Map<Digest, Manifest>()
  const opened = await settleAll(
    moves.map(async (move) => {
      const { digest, mediaType, data = '' } = move.descriptor
      const root = remember(manifests, digest, () =>
        parseManifest(Buffer.from(data, 'base64'), { description: move.reference, digest, mediaType }),
      )
      const store = await openAddress(move.target, context)
      const now = move.forwardOnly && !move.heldBack ? await store.current(move.name).catch(unlessDenied) : undefined
      const isKnown = now !== 'unreadable' && (now?.digest === move.previous || pointsTo(now, root))
      return { move, store, current: isKnown ? undefined : now, next: { root, store } }
    }),
  )
  const decided = await holdBack(opened, context.log)
  return opened.map(({ move, store, next }, at) => ({
    move: { ...move, heldBack: decided[at]?.heldBack },
    store,
    name: move.name,
    manifest: next.root,
    annotations: move.descriptor.annotations,
  }))
}

/** By now the repository exists, so a denial is one. */
function unlessDenied(error: unknown): 'unreadable' {
  asDenial(error)
  return 'unreadable'
}

/** Does all that can fail without a tag having moved. */
async function getReady(writes: readonly TagWrite[], signal: AbortSignal): Promise<void> {
  // Files are made whole under a temporary name first, so that they cannot fail after a registry's tag has moved.
  const inFiles = writes.filter(({ store }) => store.staging)
  for (const write of inFiles) await write.store.tag(write)
  await Promise.all(uniqueBy(inFiles, ({ store }) => store).map(({ store }) => store.staging?.prepare()))
  await settleAll([
    ...writes.map((write) => recheck(write).catch(failInEntry(write.move.entry))),
    ...replacedBy(writes).map(({ store, previous }) => store.keepByDigest?.(previous)),
  ])
  signal.throwIfAborted()
}

/** A push can take minutes, so a tag whose content decided something is read again just before it moves. */
async function recheck({ move, store, name, manifest }: TagWrite): Promise<void> {
  if (!((move.denial && move.guard) || move.isAppendBase || move.immutablePattern)) return
  const now = await store.current(name).catch((error: unknown) => {
    throw hasCode(error, 'denied', 'refused') ? (unreadTagError({ ...move, denial: error }) ?? error) : error
  })
  if ((now?.digest ?? null) === move.previous || pointsTo(now, manifest)) return
  const refusal = immutableError(move, now?.digest) ?? unreadTagError(move)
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

function replacedBy(writes: readonly TagWrite[]): (TagWrite & { previous: Digest })[] {
  return writes.flatMap((write) =>
    write.move.previous && !write.move.isUnchanged ? [{ ...write, previous: write.move.previous }] : [],
  )
}

/** What the tags held stays pullable. Returns an error for each that is lost although a new index lists it. */
async function restorePrevious(writes: readonly TagWrite[], log: Log): Promise<StitchError[]> {
  const replaced = replacedBy(writes).filter(({ store }) => store.restore)
  const losses = uniqueBy(replaced, ({ store, previous }) => store.locate(previous)).map(
    async ({ store, previous }) => {
      try {
        await store.restore?.(previous)
        return []
      } catch (cause) {
        const message = `${store.locate(previous)} may be gone, since some registries drop what a tag has moved away from. ${messageOf(cause)}`
        const isListed = writes.some(
          (write) =>
            write.store === store &&
            childrenOf(write.manifest).some(({ digest, mediaType }) => digest === previous || isIndexType(mediaType)),
        )
        const remedy = 'The new index lists it. Run `check` on the tag, and push that image again if it is missing.'
        if (isListed) return [new StitchError(causesOf(cause)[0]?.code ?? 'unavailable', message, { remedy, cause })]
        if (!hasCode(cause, 'cancelled')) log.warning(message)
        return []
      }
    },
  )
  return (await Promise.all(losses)).flat()
}

const headings = { written: 'Now at the new digest', unknown: 'Sent, but not confirmed', failed: 'Not written' }

/** Tries every tag, whatever becomes of the others. */
async function writeEach(writes: readonly TagWrite[], { force }: TagOptions, signal: AbortSignal): Promise<void> {
  const commits = new Map<TargetStore, Promise<void>>()
  const started = new Map<TagWrite, Promise<void>>()
  const start = (write: TagWrite): Promise<void> =>
    remember(started, write, async () => {
      const { store, move } = write
      const { staging } = store
      if (!staging) {
        // Another run learns what `latest` holds from the version tag, which must therefore be there first.
        const version = move.forwardOnly?.wanted?.version.text
        if (version)
          await Promise.allSettled(writes.filter((each) => each.store === store && each.name === version).map(start))
        return force || !move.isUnchanged ? store.tag(write) : undefined
      }
      signal.throwIfAborted()
      const confirm = (): Promise<unknown> => settleAll(writes.filter((each) => each.store === store).map(recheck))
      return remember(commits, store, () => staging.commit(confirm))
    })
  const results = await Promise.allSettled(writes.map(start))
  const failures = results.flatMap((result, at) =>
    result.status === 'rejected' ? [entryError(writes[at]?.move.entry, result.reason)] : [],
  )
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
