import type { Progress } from '../base/log.ts'
import { formatSize } from '../base/units.ts'

export function describeProgress({ doneBytes, totalBytes }: Progress): string {
  return `${formatSize(doneBytes)} of ${formatSize(totalBytes)} (${Math.floor((100 * doneBytes) / totalBytes)}%)`
}

export function bar(fraction: number, width: number): string {
  const filled = Math.round(Math.max(0, Math.min(1, fraction)) * width)
  return '█'.repeat(filled) + '░'.repeat(width - filled)
}

/** Passes on one report for each interval, and none for a copy that is over within the first. */
export function throttled(interval: number, show: (progress: Progress) => void): (progress: Progress) => void {
  let due: number | undefined
  return (progress) => {
    const now = performance.now()
    due ??= now + interval
    if (now < due) return
    due = now + interval
    show(progress)
  }
}
