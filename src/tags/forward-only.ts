import type { Log } from '../base/log.ts'
import { settleAll } from '../base/tasks.ts'
import { itemize } from '../base/text.ts'
import type { CurrentTag, TargetStore } from '../stores/store.ts'
import { type Content, HeldVersions } from './held-version.ts'
import type { TagMove } from './tag-moves.ts'
import { compareVersions } from './version.ts'

/** A move, with what it takes to learn whether it would go back. */
export interface ProposedMove {
  readonly move: TagMove
  readonly store: TargetStore
  /** What it would replace. Absent where there is nothing to decide. */
  readonly current: CurrentTag | 'unreadable' | undefined
  readonly next: Content
}

interface Decision {
  readonly heldBack?: string
  /** Why it cannot be decided. */
  readonly doubt?: string
}

/** The moves in their order, with `heldBack` set on those of `forward-only` that would go back, and on their platform tags. */
export async function holdBack(proposed: readonly ProposedMove[], log: Log): Promise<TagMove[]> {
  const versions = new HeldVersions()
  const decided = await settleAll(proposed.map(async (each) => ({ ...each, ...(await decide(each, versions)) })))
  const doubts = decided.flatMap(({ move, doubt }) => (doubt ? [`${move.reference}: ${doubt}`] : []))
  if (doubts.length > 0)
    log.notice(
      `\`forward-only\` cannot tell whether these tags would go back to an earlier version, so it lets them move:${itemize(doubts)}`,
    )
  const held = new Set(decided.filter((each) => each.heldBack).map(({ move }) => move.reference))
  return decided.map(({ move, store, heldBack }) => {
    const indexTag = move.indexTags.find((name) => held.has(store.locate(name)))
    return {
      ...move,
      heldBack: move.heldBack ?? heldBack ?? (indexTag && `it is a platform tag of ${indexTag}, which is held back`),
    }
  })
}

async function decide({ move, store, current, next }: ProposedMove, versions: HeldVersions): Promise<Decision> {
  const { forwardOnly, name } = move
  if (!forwardOnly || !current) return {}
  if (current === 'unreadable') return { doubt: 'it cannot be read' }
  const { wanted } = forwardOnly
  if (!wanted) return { doubt: 'none of `tags` is a version' }
  const held = await versions.find({ ...wanted, store, name, current, next })
  if (!held) return { doubt: `no tag, annotation or label gives it a version to compare with ${wanted.version.text}` }
  if ((compareVersions(held.version, wanted.version) ?? 0) <= 0) return {}
  return {
    heldBack: `it holds ${held.version.text} (according to ${held.evidence}), which is later than ${wanted.version.text}`,
  }
}
