import type { ArithmeticFor, CompoundList, For, While } from 'unbash'
import { groupBy } from '../../base/collections.ts'
import { unknown } from '../unknown.ts'
import { calculate } from './arithmetic.ts'
import { expandToFields } from './expansion.ts'
import type { Context, ScriptRun } from './script-run.ts'
import { assign, byStatus, copyOf, join, type State, split } from './state.ts'

/** A loop whose end is not known is gone through twice. */
const rounds = { undecided: 2, decided: 64 }

/** One round of a loop. Returns the states that go on, and adds the others to `left`. */
function runRound(shell: ScriptRun, body: CompoundList, states: State[], left: State[], context: Context): State[] {
  const going: State[] = []
  for (const state of shell.run(body, states, { ...context, isInBranch: true, isLast: false })) {
    const { kind, levels = 1 } = state.jump ?? {}
    const isForLoop = kind === 'break' || kind === 'continue'
    if (isForLoop) state.jump = levels > 1 ? { kind, levels: levels - 1 } : undefined
    if (state.jump || kind === 'break') left.push(state)
    else going.push(state)
  }
  return join(going)
}

export function runWhile(shell: ScriptRun, code: While | ArithmeticFor, initial: State[], context: Context): State[] {
  const left: State[] = []
  let states = initial
  let undecidedRounds = 0
  for (let round = 0; round < rounds.decided && undecidedRounds < rounds.undecided && states.length > 0; round++) {
    const tested =
      code.type === 'While'
        ? shell.run(code.clause, states, { ...context, isTested: true, isLast: false })
        : testCounter(shell, code, states, round)
    const [yes, no, jumping] = byStatus(tested)
    const [entering, leaving] = code.type === 'While' && code.kind === 'until' ? [no, yes] : [yes, no]
    for (const state of leaving) state.succeeded = true
    left.push(...jumping, ...leaving)
    const before = entering.map(copyOf)
    const leftBefore = left.length
    states = runRound(shell, code.body, entering, left, context)
    const hasNotChanged = states.every((state) =>
      before.some(({ variables, args }) => variables === state.variables && args === state.args),
    )
    if (hasNotChanged || leaving.length > 0 || left.length > leftBefore) undecidedRounds++
  }
  return join([...left, ...states])
}

function testCounter(
  shell: ScriptRun,
  { initialize, test, update }: ArithmeticFor,
  states: State[],
  round: number,
): State[] {
  for (const state of states) {
    calculate({ shell, state }, round === 0 ? initialize : update)
    const value = test ? calculate({ shell, state }, test) : 1
    state.succeeded = value === undefined ? undefined : value !== 0
  }
  return states
}

export function runFor(shell: ScriptRun, { name, wordlist, body }: For, initial: State[], context: Context): State[] {
  const left: State[] = []
  const lists = initial.map((state) => ({
    state,
    items: wordlist ? expandToFields({ shell, state }, wordlist) : state.args,
  }))
  for (const alike of groupBy(lists, ({ items }) => JSON.stringify(items)).values()) {
    const { items } = alike[0]
    let states = alike.map(({ state }) => state)
    for (const state of states) state.succeeded = true
    for (const item of items.length > rounds.decided ? [...items.slice(0, rounds.undecided), unknown] : items) {
      // An unknown item may be none at all.
      const [entering, skipping] = split(states, () => (item === unknown ? undefined : true))
      for (const state of entering) assign(state, name.value, item)
      states = join([...skipping, ...runRound(shell, body, entering, left, context)])
    }
    left.push(...states)
  }
  return join(left)
}
