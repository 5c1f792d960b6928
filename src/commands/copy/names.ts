import { groupBy, uniqueBy } from '../../base/collections.ts'
import { usageError } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { itemize, quote } from '../../base/text.ts'
import { namesOf, rootEntryOf, type Source } from '../../graph/source.ts'
import type { Annotations, Descriptor } from '../../oci/descriptor.ts'
import { childrenOf, layersOf } from '../../oci/manifest.ts'
import { isIndexType } from '../../oci/media-types.ts'
import type { Options } from '../../options/table.ts'
import type { CopySource } from '../../report/copy-report.ts'
import { keys, originAnnotations } from '../../stores/files/layout-index.ts'
import { requireName, tagOf } from '../../stores/files/names.ts'
import type { ImageName } from '../../stores/store.ts'
import type { Target } from '../../tags/targets.ts'
import { type Part, type PushRequest, partsOf } from '../../transfer/copy.ts'

interface Settings extends Pick<Options, 'pushByDigest' | 'tags'> {
  omit(descriptor: Descriptor): boolean
}

/** Every source goes to every target: under the names that the target gives, or else under its own. */
export function pushRequestsFor(
  sources: readonly CopySource[],
  targets: readonly Target[],
  settings: Settings,
  log: Log,
): PushRequest[] {
  return targets.flatMap((target) => {
    const { store } = target
    const named = sources.flatMap((each) =>
      namesAt(target, each.source, settings, log).map((name) => ({ each, ...name })),
    )
    refuseCollisions(target, named)
    const distinct = uniqueBy(named, ({ each, name }) => `${each.source.root.descriptor.digest} ${name}`)
    return distinct.map(({ each, name, fullName }) => ({
      store,
      names: [name],
      root: each.source.root,
      parts: partsOfSource(each, sources.length > 1),
      rootStore: each.source.store,
      annotations: { ...entryAnnotations(each, settings), ...(fullName && { [keys.fullName]: fullName }) },
    }))
  })
}

/** The leaves, so that each image is counted by itself, and then the indexes between them and the root. */
function partsOfSource({ source: { store, root, label }, entries }: CopySource, isOneOfSeveral: boolean): Part[] {
  const leaves = partsOf(entries)
  const nested = childrenOf(root).filter(({ mediaType }) => isIndexType(mediaType))
  const parts = [...leaves, ...nested.map((descriptor) => ({ title: leaves[0]?.title ?? 'index', descriptor, store }))]
  return isOneOfSeveral ? parts.map((part) => ({ ...part, title: `${label} ${part.title}` })) : parts
}

function namesAt({ store, names }: Target, source: Source, { pushByDigest, tags }: Settings, log: Log): ImageName[] {
  const given = names.filter(Boolean).map((name) => ({ name }))
  if (!names.includes('')) return given
  if (store.staging) return [...given, ...ownNames(source)]
  if (pushByDigest || tags.length > 0) return [{ name: '' }]
  const own = ownNames(source).flatMap(({ name }) => tagOf(name) ?? [])
  if (own.length > 0) return own.map((name) => ({ name }))
  if (source.line?.name)
    throw usageError(
      `name=${source.line.name} gives no tag for ${store.name}.`,
      'Write a tag, or a reference with one.',
    )
  log.notice(`${source.label} has no tag, so it is copied by its digest. name= in \`images\` would give it one.`)
  return [{ name: '' }]
}

function ownNames(source: Source): readonly ImageName[] {
  const { line, store, root } = source
  const names = namesOf(source)
  const name = names[0]?.name
  if (line?.name) return [{ name: requireName(line.name) }]
  if (!store.repository) return names.length > 0 ? names : [{ name: '' }]
  return name ? [{ name, fullName: `${store.name}:${name}` }] : [{ name: `${store.name}@${root.descriptor.digest}` }]
}

function refuseCollisions({ store, names }: Target, named: readonly { each: CopySource; name: string }[]): void {
  for (const [name, claims] of groupBy(named, (claim) => claim.name)) {
    const sources = uniqueBy(claims, ({ each }) => each.source.root.descriptor.digest).map(({ each }) => each.source)
    if (!name || sources.length === 1) continue
    throw usageError(
      `${sources.length} images would be named ${quote(name)} in ${store.name}:${itemize(sources.map(({ label }) => label))}`,
      names.includes(name)
        ? 'To combine them into one index, use `create`. To copy each under its own name, set `repository`, or a file without a name.'
        : 'Give each a line of its own in `images`, with name=NAME after it.',
    )
  }
}

/** A file that is left incomplete says where the rest is. */
function entryAnnotations({ source, entries, leftOut }: CopySource, { omit }: Settings): Annotations {
  const layers = entries.flatMap(({ manifest }) => layersOf(manifest))
  const isSparse = leftOut.length > 0 || layers.some(omit)
  const origins = source.origin.kind === 'file' ? source.origin.repositories : [source.store.name]
  return { ...rootEntryOf(source).annotations, ...(isSparse && originAnnotations(origins)) }
}
