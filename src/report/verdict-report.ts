import type { Verdict } from '../checks/engine.ts'
import { type Block, prose } from './document.ts'

const marks = { error: '❌', warning: '⚠️', notice: 'ℹ️' }

export function verdictReport({ findings }: Verdict): Block[] {
  if (findings.length === 0) return []
  const list = findings.map(({ level, rule, message, remedy }) => [
    `${marks[level]} `,
    { strong: rule },
    ': ',
    ...prose(`${message}\n${remedy}`),
  ])
  return [{ heading: 'Findings' }, { list }]
}
