import { compareText, uniqueBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import type { Flattened } from '../graph/flatten.ts'
import type { Entry, Source } from '../graph/source.ts'
import { type AnnotationRequest, agreedAnnotations } from '../oci/annotations.ts'
import { attestedDigest } from '../oci/attestation.ts'
import type { Annotations, Descriptor } from '../oci/descriptor.ts'
import { extraManifestsKey, type IndexManifest, makeIndex, serialize } from '../oci/manifest.ts'
import { isDockerType, mediaTypes } from '../oci/media-types.ts'
import { comparePlatforms, platformIdentity } from '../oci/platform.ts'
import { annotateEntries, givenDescriptorAnnotations, givenIndexAnnotations, sharedLabels } from './annotate.ts'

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
  /** Images by platform, then artifacts, then attestations. */
  readonly entries: readonly Entry[]
  /** The source that is this very index, if one is. */
  readonly unchanged: Source | undefined
  /** The keys of the sources' annotations that a Docker list has no room for. */
  readonly lostAnnotations: readonly string[]
}

/** The same ingredients and request give the same bytes, in whatever order they come. */
export function planIndex(inputs: IndexInputs, request: PlanRequest): IndexPlan {
  const annotated = annotateEntries(orderEntries(inputs.taken), request.annotations)
  const given = { ...(request.inheritLabels && sharedLabels(annotated)), ...givenIndexAnnotations(request.annotations) }
  const annotations = { ...sourceAnnotations(inputs), ...given }
  const keys = [annotations, ...annotated.map(({ descriptor }) => descriptor.annotations ?? {})].flatMap(Object.keys)
  const allDocker = annotated.length > 0 && annotated.every(({ descriptor }) => isDockerType(descriptor.mediaType))
  const asDocker = request.format === 'docker' || (request.format === 'auto' && allDocker && keys.length === 0)
  if (request.format === 'docker') refuseInDockerList(annotated, request)
  const entries = asDocker
    ? annotated.map((entry) => ({ ...entry, descriptor: { ...entry.descriptor, annotations: undefined } }))
    : annotated
  const descriptors = entries.map(({ descriptor }) => descriptor)
  const made = asDocker
    ? makeIndex(mediaTypes.dockerList, descriptors)
    : makeIndex(mediaTypes.ociIndex, descriptors, annotations)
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
  }
}

/** The annotations of the sources that gave an entry. What `append` starts from stays as it is. */
export function sourceAnnotations({ taken, sources, base }: IndexInputs): Annotations {
  const contributing = new Set(taken.map(({ source }) => source))
  const agreed = agreedAnnotations(
    sources.filter(({ source }) => contributing.has(source)).map(({ annotations }) => annotations),
  )
  return Object.fromEntries(
    Object.entries({ ...agreed, ...base?.annotations }).filter(([key]) => key !== extraManifestsKey),
  )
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
  const candidates = [base, digests.size === 1 ? sources[0] : undefined].flatMap((flattened) => flattened?.source ?? [])
  return candidates.find(({ root }) => root.kind === 'index' && comparisonKey(root) === comparisonKey(made))
}

const noPlatform = { os: '~', architecture: '' }

/**
 * Each entry once: images by platform, then artifacts, then attestations in their images' order.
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
  const having = (role: Entry['role']): Entry[] => distinct.filter((entry) => entry.role === role)
  const images = having('image').sort((a, b) =>
    comparePlatforms(a.descriptor.platform ?? noPlatform, b.descriptor.platform ?? noPlatform),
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
