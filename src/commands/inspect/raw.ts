import { uniqueBy } from '../../base/collections.ts'
import { usageError } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { itemize } from '../../base/text.ts'
import { unlinkNamedTwins } from '../../graph/companions.ts'
import { flatten } from '../../graph/flatten.ts'
import { readManifest } from '../../graph/read.ts'
import { type Entry, imagesIn, type Source } from '../../graph/source.ts'
import { matchesAny, type Platform } from '../../oci/platform.ts'
import { platformOfLine } from '../../stores/image-line.ts'
import type { Result } from '../result.ts'

/** The bytes of one manifest as they are stored, so that their hash is its digest. */
export async function rawManifest(sources: readonly Source[], platforms: readonly Platform[]): Promise<Result> {
  const picked = await settleAll(sources.map((source) => manifestsOf(source, platforms)))
  const all = uniqueBy(picked.flat(), ({ descriptor }) => descriptor.digest)
  const [only, ...others] = all
  if (!only || others.length > 0) {
    throw usageError(
      `\`raw\` prints one manifest, and this names ${all.length}.${itemize(all.map(({ source, descriptor }) => `${source.store.name}@${descriptor.digest}`))}`,
      'Name one image, and at most one of its platforms. Without `raw`, they are all shown.',
    )
  }
  const { store, root } = only.source
  const { descriptor, bytes } = only.descriptor === root.descriptor ? root : await readManifest(store, only.descriptor)
  const reference = `${store.name}@${descriptor.digest}`
  const index = Buffer.from(bytes).toString()
  return {
    outputs: { digest: descriptor.digest, descriptor, repository: store.name, reference, index },
    report: [{ title: { code: reference } }, { preformatted: index, language: 'json' }],
    stdout: bytes,
  }
}

async function manifestsOf(
  source: Source,
  platforms: readonly Platform[],
): Promise<Pick<Entry, 'source' | 'descriptor'>[]> {
  const own = platformOfLine(source.line)
  const wanted = own ? [own] : platforms
  if (wanted.length === 0) return [{ source, descriptor: source.root.descriptor }]
  const images = imagesIn(unlinkNamedTwins((await flatten(source)).entries, wanted))
  return images.filter(({ descriptor }) => matchesAny(wanted, descriptor.platform))
}
