import { usageError } from './errors.ts'
import { quote } from './text.ts'

export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?$/i.exec(text)
  if (!match) throw usageError(`${quote(text)} is not a size.`, 'Write it like 250MB, 1GiB or 4096.')
  const [, amount, prefix, binary] = match
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** power)
}

const millisecondsPer: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 }
const longestTimer = 2 ** 31 - 1

/** In milliseconds. A bare number counts seconds. */
export function parseDuration(text: string): number {
  const spelled = /^\d+(\.\d+)?$/.test(text) ? `${text}s` : text.toLowerCase().replaceAll(' ', '')
  if (!/^(\d+(\.\d+)?(ms|s|m|h))+$/.test(spelled)) {
    throw usageError(`${quote(text)} is not a duration.`, 'Write it like 500ms, 30s or 2m.')
  }
  let total = 0
  for (const [, amount, unit = ''] of spelled.matchAll(/([\d.]+)(ms|s|m|h)/g)) {
    total += Number(amount) * (millisecondsPer[unit] ?? 0)
  }
  return Math.min(Math.round(total), longestTimer)
}

export function formatSize(bytes: number): string {
  let amount = bytes
  for (const unit of ['B', 'kB', 'MB', 'GB']) {
    if (Math.abs(amount) < 999.95) return `${unit === 'B' ? amount : amount.toFixed(1)} ${unit}`
    amount /= 1000
  }
  return `${amount.toFixed(1)} TB`
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds >= 120_000) return `${Number((milliseconds / 60_000).toFixed(1))}m`
  return milliseconds < 1000 ? `${Math.round(milliseconds)}ms` : `${Number((milliseconds / 1000).toFixed(1))}s`
}
