import { groupBy, sum, uniqueBy } from '../base/collections.ts'
import { StitchError } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { count, itemize } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { Finding } from '../checks/rule.ts'
import { blobsOf } from '../graph/read.ts'
import { type Entry, platformNameOf, type Source, titleOf } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { corruptError } from '../oci/digest.ts'
import { isKnownToHave } from '../stores/store.ts'
import type { Target } from '../tags/targets.ts'
import type { CopyOptions } from '../transfer/copy.ts'

interface Gap {
  readonly entry: Entry
  readonly lack: string
}

export interface GapOptions {
  /** A blob that all of them have is no gap. */
  readonly targets: readonly Target[]
  readonly omit?: CopyOptions['omit']
}

/** What a push of these entries would need and cannot get. Their manifests have been asked for. */
export async function findGaps(
  entries: readonly Entry[],
  options: GapOptions,
): Promise<{ findings: Finding[]; errors: StitchError[] }> {
  const gaps = (await settleAll(entries.map((entry) => gapIn(entry, options)))).filter((gap) => gap !== undefined)
  const bySource = [...groupBy(gaps, ({ entry }) => entry.source)].map(([source, own]) => ({
    source,
    own: uniqueBy(own, ({ entry }) => entry.descriptor.digest),
    remedy: source.store.canBeSparse ? waysOut(source, own, entries) : 'Push the image again.',
  }))
  const findings = bySource.flatMap(({ source, own, remedy }) =>
    own.map(({ entry, lack }) => ({
      rule: 'missing-content',
      level: 'error' as const,
      platform: platformNameOf(entry),
      message: `${titleOf(entry)} of ${source.label} lacks ${lack}.`,
      remedy,
    })),
  )
  const errors = bySource.map(({ source, own, remedy }) => {
    const lines = own.map(({ entry, lack }) => `${titleOf(entry)} lacks ${lack}`)
    const message = `${source.label} is incomplete, and the target does not have the rest:${itemize(lines)}`
    return new StitchError('not-found', message, { remedy, title: 'missing-content' })
  })
  return { findings, errors }
}

async function gapIn(entry: Entry, { targets, omit }: GapOptions): Promise<Gap | undefined> {
  const { store } = entry.source
  if (!entry.manifest && entry.problem?.code === 'not-found') return { entry, lack: 'its manifest' }
  const blobs = blobsOf(entry).filter((blob) => !omit?.(blob))
  const found = await settleAll(
    blobs.map(async (blob) => {
      const size = (await store.statBlob?.(blob))?.size ?? blob.size
      if (size !== blob.size && store.canBeSparse)
        throw corruptError(`${store.name}@${blob.digest}`, `its size is ${size} bytes, not the declared ${blob.size}`)
      if (await store.has(blob)) return true
      const inTargets = await settleAll(targets.map((target) => isKnownToHave(target.store, blob)))
      return inTargets.length > 0 && inTargets.every(Boolean)
    }),
  )
  const missing = blobs.filter((_blob, at) => !found[at])
  const amount = `${missing.length} of ${count(blobs.length, 'blob')} (${formatSize(sum(missing.map(({ size }) => size)))})`
  return missing.length > 0 ? { entry, lack: amount } : undefined
}

function waysOut(source: Source, gaps: readonly Gap[], entries: readonly Entry[]): string {
  const lacking = new Set(gaps.flatMap(({ entry: { descriptor } }) => [descriptor.digest, attestedDigest(descriptor)]))
  const whole = entries
    .filter((entry) => entry.source === source && !lacking.has(entry.descriptor.digest))
    .flatMap((entry) => platformNameOf(entry) ?? [])
  // A file may claim anything, and this line is made to be pasted.
  const origins = (source.origin.kind === 'file' ? source.origin.repositories : []).filter((origin) =>
    /^[\w[][\w.:/[\]-]*$/.test(origin),
  )
  const ways = [
    origins.length > 0
      ? `Get the rest from the repository that the file names as its origin. It is contacted only if you list it, so add this if you trust it:\n    fill-from: ${origins.join(', ')}`
      : 'Name a repository that has the rest in `fill-from`.',
    whole.length > 0 &&
      `Make a new index of only the complete platforms, with \`create\` and:\n    platforms: ${whole.join(', ')}`,
    gaps.some(({ entry }) => lacksOnlyBlobs(entry)) && 'If it was written with `since`, load that earlier image first.',
    gaps.every(({ entry }) => entry.role === 'attestation') && 'Use `create` with `attestations: false`.',
    'Export it again, with all of its content.',
  ].filter((way) => way !== false)
  return `Do one of these:${itemize(ways.map((way) => `- ${way}`))}`
}

function lacksOnlyBlobs({ manifest, role }: Entry): boolean {
  return manifest !== undefined && role !== 'attestation'
}
