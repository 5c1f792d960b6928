import type { SmokeOutcome } from '../checks/rule.ts'
import { titleOf } from '../graph/source.ts'
import { describeEnding } from '../smoke/describe.ts'
import { describeCommand } from '../smoke/run-arguments.ts'
import { verdicts } from '../smoke/verdict.ts'
import type { Block, Inline } from './document.ts'
import type { Marks } from './rule-grid.ts'

/** For each platform: what ran, on which CPU, and how it ended. */
export function smokeBlocks({ runs, skipped, unsupported }: SmokeOutcome, marks: Marks): Block[] {
  const rows: Inline[][] = [
    ...runs.map(({ run, seen, witness }): Inline[] => {
      const mark = seen === 'sound' ? marks.passed : marks[witness ? 'error' : verdicts[seen].level]
      const work = run.command ? { code: describeCommand(run.command) } : 'the image as it is'
      const fault = seen === 'fault while up' ? ', with a fault in its output' : ''
      return [titleOf(run.image.entry), work, run.cpu.description, `${mark} ${describeEnding(run)}${fault}`]
    }),
    ...skipped.map((image) => [titleOf(image), 'nothing', '', 'not started, because another rule has failed']),
    ...unsupported.map(({ entry }) => [titleOf(entry), 'nothing', '', 'cannot be started on this machine']),
  ]
  if (rows.length === 0) return []
  return [{ heading: 'Smoke test' }, { table: { head: ['Platform', 'Ran', 'Where', 'Result'], rows } }]
}
