import { compareText, uniqueBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import type { Flattened } from '../graph/flatten.ts'
import type { Entry, Source } from '../graph/source.ts'
import type { AnnotationRequest } from '../oci/annotations.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { withoutSnapshotterFeatures } from '../oci/companion.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import {
  agreedFields,
  extraManifestsKey,
  type IndexFields,
  type IndexManifest,
  makeIndex,
  overrideFields,
  serialize,
} from '../oci/manifest.ts'
import { isDockerType, mediaTypes } from '../oci/media-types.ts'
import { comparePlatforms, isUnknownPlatform, type Platform, platformIdentity } from '../oci/platform.ts'
import {
  annotateEntries,
  givenDescriptorAnnotations,
  givenIndexAnnotations,
  sharedLabels,
  withLabels,
} from './annotate.ts'

export type IndexFormat = 'auto' | 'oci' | 'docker'

export interface PlanRequest {
  readonly annotations: readonly AnnotationRequest[]
  readonly format: IndexFormat
  readonly inheritLabels: boolean
}

export interface IndexInputs {
  readonly taken: readonly Entry[]
  readonly sources: readonly Flattened[]
  /** What `append` starts from. */
  readonly base?: Flattened | undefined
}

export interface IndexPlan {
  readonly index: IndexManifest
  /** The index's own, with the `index-descriptor` annotations. */
  readonly descriptor: Descriptor
  /** Images by platform, each before its companions; then artifacts, then attestations. */
  readonly entries: readonly Entry[]
  /** The source that is this very index, if one is. */
  readonly unchanged: Source | undefined
  /** The keys of the sources' annotations that a Docker list has no room for. */
  readonly lostAnnotations: readonly string[]
  /** The fields of source indexes that this one cannot have. */
  readonly lostFields: readonly string[]
}

/** The same ingredients and request give the same bytes, in whatever order they come. */
export function planIndex(inputs: IndexInputs, request: PlanRequest): IndexPlan {
  const annotated = annotateEntries(orderEntries(inputs.taken), request.annotations)
  const given = withLabels(
    givenIndexAnnotations(request.annotations),
    request.inheritLabels ? sharedLabels(annotated) : {},
  )
  const fields = overrideFields(sourceFields(inputs), { annotations: given })
  const { annotations } = fields
  const keys = [annotations, ...annotated.map(({ descriptor }) => descriptor.annotations ?? {})].flatMap(Object.keys)
  const allDocker = annotated.length > 0 && annotated.every(({ descriptor }) => isDockerType(descriptor.mediaType))
  const needsOci = keys.length > 0 || fields.artifactType !== undefined || fields.subject !== undefined
  const asDocker = request.format === 'docker' || (request.format === 'auto' && allDocker && !needsOci)
  if (request.format === 'docker') refuseInDockerList(annotated, request)
  const entries = asDocker
    ? annotated.map((entry) => ({ ...entry, descriptor: { ...entry.descriptor, annotations: undefined } }))
    : annotated
  const descriptors = entries.map(({ descriptor }) => descriptor)
  const made = asDocker
    ? makeIndex(mediaTypes.dockerList, descriptors)
    : makeIndex(mediaTypes.ociIndex, descriptors, fields)
  const unchanged = unchangedSource(inputs, made)
  const index = unchanged?.root.kind === 'index' ? unchanged.root : made
  const outer = givenDescriptorAnnotations(request.annotations)
  const descriptor = { ...index.descriptor, ...(Object.keys(outer).length > 0 && { annotations: outer }) }
  return {
    index,
    descriptor,
    entries,
    unchanged,
    lostAnnotations: asDocker ? [...new Set(keys)].sort(compareText) : [],
    lostFields: (['artifactType', 'subject'] as const).filter(
      (name) => !index[name] && contributingIn(inputs).some((source) => source.fields[name]),
    ),
  }
}

function contributingIn({ taken, sources }: IndexInputs): Flattened[] {
  const contributing = new Set(taken.map(({ source }) => source))
  return sources.filter(({ source }) => contributing.has(source))
}

/** The fields of the sources that gave an entry. What `append` starts from stays as it is. */
export function sourceFields(inputs: IndexInputs): IndexFields {
  const fields = overrideFields(
    agreedFields(contributingIn(inputs).map((source) => source.fields)),
    inputs.base?.fields,
  )
  const annotations = Object.entries(fields.annotations).filter(([key]) => key !== extraManifestsKey)
  return { ...fields, annotations: Object.fromEntries(annotations) }
}

function refuseInDockerList(entries: readonly Entry[], { annotations, inheritLabels }: PlanRequest): void {
  if (inheritLabels || annotations.some(({ level }) => level !== 'index-descriptor')) {
    throw usageError(
      'A Docker manifest list cannot be annotated, and `format` is docker.',
      'Set `format` to oci or auto, or leave out `annotations` and `inherit-labels`.',
    )
  }
  if (entries.some(({ role }) => role === 'attestation')) {
    throw usageError(
      'A Docker manifest list cannot hold attestations, which need annotations.',
      'Set `format` to oci or auto, or `attestations` to false.',
    )
  }
}

/** An index that would only be spelled anew keeps its bytes, and with them its digest and signatures. */
function unchangedSource({ sources, base }: IndexInputs, made: IndexManifest): Source | undefined {
  const comparisonKey = ({ descriptor, annotations, manifests }: IndexManifest): string =>
    serialize([descriptor.mediaType, { annotations }, manifests.map(serialize).sort(compareText)])
  const digests = new Set(sources.map(({ source }) => source.root.descriptor.digest))
  const candidates = [base, digests.size === 1 ? sources[0] : undefined].flatMap((flattened) =>
    flattened && listsImagesFirst(flattened) ? [flattened.source] : [],
  )
  return candidates.find(({ root }) => root.kind === 'index' && comparisonKey(root) === comparisonKey(made))
}

/** Most clients take the first entry that matches their platform. */
function listsImagesFirst({ entries }: Flattened): boolean {
  const seen = new Set<string>()
  return entries.every((entry) => {
    seen.add(entry.descriptor.digest)
    return !entry.companion || !isForPlatform(entry) || seen.has(entry.companion.of)
  })
}

function isForPlatform({ role, companion, descriptor: { platform } }: Entry): boolean {
  return role === 'image' || (companion !== undefined && platform !== undefined && !isUnknownPlatform(platform))
}

const noPlatform = { os: '~', architecture: '' }

/**
 * Each entry once: images by platform, each before its companions; then artifacts; then attestations in their images' order.
 * Nothing here may depend on the order of the sources, and index digests depend on all of it.
 */
export function orderEntries(entries: readonly Entry[]): Entry[] {
  // Of two descriptions of one thing, the fuller one stays.
  const described = entries.map((entry) => ({ entry, json: serialize(entry.descriptor) }))
  described.sort((a, b) => b.json.length - a.json.length || compareText(a.json, b.json))
  const distinct = uniqueBy(
    described.map(({ entry }) => entry),
    identityOf,
  ).sort((a, b) => compareText(identityOf(a), identityOf(b)))
  const having = (role: Entry['role']): Entry[] =>
    distinct.filter((entry) => entry.role === role && !isForPlatform(entry))
  const plainPlatform = ({ companion, descriptor: { platform = noPlatform } }: Entry): Platform =>
    companion ? withoutSnapshotterFeatures(platform) : platform
  const images = distinct
    .filter(isForPlatform)
    .sort(
      (a, b) => comparePlatforms(plainPlatform(a), plainPlatform(b)) || Number(!!a.companion) - Number(!!b.companion),
    )
  const positions = new Map<string | undefined, number>(images.map(({ descriptor }, at) => [descriptor.digest, at]))
  const positionOf = ({ descriptor }: Entry): number => positions.get(attestedDigest(descriptor)) ?? images.length
  return [...images, ...having('artifact'), ...having('attestation').sort((a, b) => positionOf(a) - positionOf(b))]
}

function identityOf({ role, descriptor }: Entry): string {
  return [
    descriptor.digest,
    role,
    platformIdentity(descriptor.platform ?? noPlatform),
    attestedDigest(descriptor),
  ].join(' ')
}

/** The plan with an index that exists in place of its own. That index lists the same content. */
export function keepingIndex(plan: IndexPlan, source: Source): IndexPlan {
  const index = source.root
  if (index.kind !== 'index') return plan
  const entries = plan.entries.map((entry) => {
    const listed = index.manifests.find((descriptor) => identityOf({ ...entry, descriptor }) === identityOf(entry))
    return { ...entry, descriptor: listed ?? entry.descriptor }
  })
  return { ...plan, index, descriptor: { ...plan.descriptor, ...index.descriptor }, entries, unchanged: source }
}
