import { formatSize } from '../base/units.ts'
import type { Baseline } from '../checks/rule.ts'
import { type Change, compareImages, formatPercent, knownSize } from '../checks/sizes.ts'
import type { Entry } from '../graph/source.ts'
import type { Block, Inline } from './document.ts'
import { bar } from './progress.ts'

export function baselineReport(baseline: Baseline, entries: readonly Entry[]): Block[] {
  const changes = compareImages(baseline.images, entries)
  const largest = changes.reduce(
    (most, { before, now }) => Math.max(most, knownSize(before) ?? 0, knownSize(now) ?? 0),
    1,
  )
  const sizeCells = (entry: Entry | undefined): Inline[] => {
    const size = knownSize(entry)
    if (size === undefined) return [entry ? 'unknown' : '', '']
    return [formatSize(size), { code: bar(Math.max(0.1, size / largest), 10) }]
  }
  const rows = changes.map((change) => [
    change.title,
    ...sizeCells(change.before),
    ...sizeCells(change.now),
    describe(change),
  ])
  return [
    { heading: ['Compared with ', { code: baseline.label }] },
    {
      table: { head: ['Platform', 'Before', '', 'Now', '', 'Change'], rows, align: ['left', 'right', 'left', 'right'] },
    },
  ]
}

function describe({ before, now }: Change): Inline {
  if (!before || !now) return { strong: before ? 'dropped' : 'added' }
  if (before.descriptor.digest === now.descriptor.digest) return 'same image'
  const [old, size] = [knownSize(before), knownSize(now)]
  if (old === undefined || size === undefined) return ''
  if (old === size) return 'same size'
  const sign = size > old ? '+' : '−'
  return `${sign}${formatSize(Math.abs(size - old))} (${sign}${formatPercent(old, size)})`
}
