import { groupBy } from '../base/collections.ts'
import type { Log } from '../base/log.ts'
import { itemize } from '../base/text.ts'
import { describeMove, type TagMove } from './tag-moves.ts'
import { splitName } from './targets.ts'

const title = 'forward-only'

export function logMoves(moves: readonly TagMove[], areToCome: boolean, log: Log): void {
  for (const move of moves) log.info(`${move.reference}  ${describeMove(move, areToCome)}`)
  announceDecisions(moves, log)
}

/** Tells of every tag under `forward-only` that does not simply move forward. */
export function announceDecisions(moves: readonly TagMove[], log: Log): void {
  const heldBack = moves.flatMap(({ reference, decision, indexTags }) =>
    decision.heldBack && indexTags.length === 0 ? [`${reference}: ${decision.heldBack}`] : [],
  )
  if (heldBack.length > 0) log.notice(`\`forward-only\` holds these tags back:${itemize(heldBack)}`, title)
  const doubts = moves.flatMap(({ reference, decision }) => (decision.doubt ? [`${reference}: ${decision.doubt}`] : []))
  if (doubts.length > 0)
    log.warning(
      `\`forward-only\` cannot tell whether these tags go back to an earlier version, so it lets them move:${itemize(doubts)}\nIt can decide if each release has a version tag, and the login may list and read the tags.`,
      title,
    )
  for (const { reference, decision } of moves)
    if (decision.surprise) log.warning(`${reference} ${decision.surprise}`, title)
  for (const ofOneImage of groupBy(moves, ({ forwardOnly }) => forwardOnly).values())
    for (const sameName of groupBy(ofOneImage, ({ name }) => splitName(name).tag).values())
      warnOfDifferentVersions(sameName, log)
}

/** A backport is the first image under `latest` in a new mirror, while the main registry keeps the later release. */
function warnOfDifferentVersions(moves: readonly TagMove[], log: Log): void {
  if (new Set(moves.map(({ decision }) => decision.keptVersion)).size === 1) return
  const states = moves.map(({ reference, decision: { keptVersion } }) =>
    keptVersion ? `${reference} keeps ${keptVersion}` : `${reference} gets the image of this run`,
  )
  log.warning(
    `The targets end up with different versions under one tag:${itemize(states)}\nTo make them agree, \`copy\` the latest version to the others.`,
    title,
  )
}
