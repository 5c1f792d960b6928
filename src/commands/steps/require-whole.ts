import { groupBy, sum, uniqueBy } from '../../base/collections.ts'
import { StitchError, throwAny } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { count, itemize } from '../../base/text.ts'
import { formatSize } from '../../base/units.ts'
import { type Entry, platformNameOf, type Source, titleOf } from '../../graph/source.ts'
import { attestedDigest } from '../../oci/attestation.ts'
import { corruptError } from '../../oci/digest.ts'
import { storedBlobs } from '../../oci/manifest.ts'
import { isManifestType } from '../../oci/media-types.ts'
import type { CopySettings } from '../../publish/copier.ts'
import type { Outcome } from '../context.ts'

interface Gap {
  readonly entry: Entry
  readonly lack: string
}

/** Before any write: fails unless all that is taken from files can be had. The entries' manifests have been asked for. */
export async function requireWhole(
  entries: readonly Entry[],
  outcome: Outcome,
  omit?: CopySettings['omit'],
): Promise<void> {
  const inFiles = entries.filter(({ source }) => !source.store.remote)
  const gaps = (await settleAll(inFiles.map((entry) => gapIn(entry, omit)))).filter((gap) => gap !== undefined)
  const bySource = [...groupBy(gaps, ({ entry }) => entry.source)].map(([source, own]) => ({
    source,
    own: uniqueBy(own, ({ entry }) => entry.descriptor.digest),
    remedy: waysOut(source, own, entries),
  }))
  const findings = bySource.flatMap(({ source, own, remedy }) =>
    own.map(({ entry, lack }) => ({
      rule: 'missing-content',
      level: 'error' as const,
      platform: platformNameOf(entry) ?? null,
      message: `${titleOf(entry)} of ${source.label} lacks ${lack}.`,
      remedy,
    })),
  )
  if (findings.length > 0 && outcome.outputs.findings) outcome.set({ findings })
  throwAny(
    bySource.map(({ source, own, remedy }) => {
      const lines = own.map(({ entry, lack }) => `${titleOf(entry)} lacks ${lack}`)
      const message = `${source.label} is incomplete, and the target does not have the rest:${itemize(lines)}`
      return new StitchError('not-found', message, { remedy, title: 'missing-content' })
    }),
  )
}

async function gapIn(entry: Entry, omit: CopySettings['omit']): Promise<Gap | undefined> {
  const { descriptor, manifest, problem, source } = entry
  const { store } = source
  if (isManifestType(descriptor.mediaType) && !manifest)
    return problem?.code === 'not-found' ? { entry, lack: 'its manifest' } : undefined
  const blobs = (manifest?.kind === 'image' ? storedBlobs(manifest) : [descriptor]).filter((blob) => !omit?.(blob))
  const found = await settleAll(
    blobs.map(async (blob) => {
      const size = (await store.statBlob?.(blob))?.size ?? blob.size
      if (size === blob.size) return store.has(blob)
      throw corruptError(`${store.name}@${blob.digest}`, `its size is ${size} bytes, not the declared ${blob.size}`)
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
  const origins = (source.origins ?? []).filter((origin) => /^[\w[][\w.:/[\]-]*$/.test(origin))
  const ways = [
    origins.length > 0
      ? `Get the rest from where the file says it came from, if you trust that:\n    fill-from: ${origins.join(', ')}`
      : 'Name a repository that has the rest in `fill-from`.',
    whole.length > 0 && `Make a new index of what is whole, with \`create\` and:\n    platforms: ${whole.join(', ')}`,
    gaps.some(({ entry }) => lacksOnlyBlobs(entry)) && 'If it was written with `since`, load that earlier image first.',
    gaps.every(({ entry }) => entry.role === 'attestation') && 'Use `create` with `attestations: false`.',
    'Export it again, with all of its content.',
  ].filter((way) => way !== false)
  return `The ways out:${itemize(ways.map((way) => `- ${way}`))}`
}

function lacksOnlyBlobs({ manifest, role }: Entry): boolean {
  return manifest !== undefined && role !== 'attestation'
}
