import * as v from 'valibot'
import { uniqueBy } from '../base/collections.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { canonicalJson, tryParseJson } from '../base/json.ts'
import { attestationsOf, type Entry, imagesIn, originOf, type Source, withFollowers } from '../graph/source.ts'
import { annotateEntries, givenIndexAnnotations } from '../index/annotate.ts'
import { type IndexInputs, orderEntries, type PlanRequest, sourceFields } from '../index/plan.ts'
import { type AnnotationRequest, parseAnnotation } from '../oci/annotations.ts'
import { annotationsSchema, bareDescriptor, type Descriptor, descriptorSchema } from '../oci/descriptor.ts'
import { type IndexFields, type IndexManifest, type Manifest, makeIndex } from '../oci/manifest.ts'
import { isDockerType, mediaTypes } from '../oci/media-types.ts'
import { formatPlatform, matchesAny, type Platform, platformWithoutRevision } from '../oci/platform.ts'

/** The annotation that holds all that shapes the index, and that a slot cannot show as an index of its own. */
const recordKey = 'vnd.oci-stitch.join'

/** A stored format. A slot without a record is of version 1, with every default. */
const recordSchema = v.object({
  version: v.literal(1),
  /** Of the job's source indexes. */
  carried: v.optional(annotationsSchema, {}),
  artifactType: v.optional(v.string()),
  subject: v.optional(descriptorSchema),
  /** False where the job leaves attestations out, so that those attached to its images stay behind too. */
  attestations: v.optional(v.boolean(), true),
  /** Those for the index's descriptor or for a named platform, as lines of the input. */
  annotations: v.optional(v.array(v.string()), []),
  format: v.optional(v.picklist(['auto', 'oci', 'docker']), 'auto'),
  inheritLabels: v.optional(v.boolean(), false),
  ancestors: v.optional(v.array(descriptorSchema), []),
  /** With `immutable-tags`: what the slot has held before, the latest first. */
  replaced: v.optional(v.array(descriptorSchema), []),
})

/** What one job asks of the index. */
export interface SlotContent extends PlanRequest {
  readonly fields: IndexFields
  readonly attestations: boolean
  /** The source indexes whose signatures may vouch for the image. They are in the slot's repository. */
  readonly ancestors: readonly Descriptor[]
  readonly replaced: readonly Descriptor[]
}

/**
 * What a job puts into a slot: its images for that platform, if any, with their companions and attestations. `signed` are the source
 * indexes that must be beside the slot, since the job that publishes verifies their signatures again.
 */
export function fillSlot(
  platform: Platform,
  inputs: IndexInputs,
  request: PlanRequest,
  { isSigned, replaced }: { isSigned: boolean; replaced: readonly Descriptor[] },
): { root: IndexManifest; taken: Entry[]; signed: Source[] } | undefined {
  const images = imagesIn(inputs.taken).filter(({ descriptor }) => matchesAny([platform], descriptor.platform))
  if (images.length === 0) return undefined
  for (const image of images) {
    const actual = image.descriptor.platform ?? platform
    if (platformWithoutRevision(actual) === platformWithoutRevision(platform)) continue
    throw usageError(
      `${originOf(image)} is for ${formatPlatform(actual)}, and \`platforms\` says only ${formatPlatform(platform)}, so a job that builds another variant or OS version could overwrite this image.`,
      `Write ${platformWithoutRevision(actual)} in \`platforms\`.`,
    )
  }
  const taken = images.flatMap((image) => withFollowers(image, inputs.taken))
  const signed = images.map(({ source }) => source).filter(({ root }) => isSigned && root.kind === 'index')
  const ancestors = uniqueBy(signed, ({ root }) => root.descriptor.digest).map(({ root }) =>
    bareDescriptor(root.descriptor),
  )
  return { root: makeSlot({ ...inputs, taken }, request, { ancestors, replaced }), taken, signed }
}

/** A small index that can be pulled like any other. */
function makeSlot(
  inputs: IndexInputs,
  request: PlanRequest,
  links: Pick<SlotContent, 'ancestors' | 'replaced'>,
): IndexManifest {
  const { ancestors } = links
  const replaced = links.replaced.length > 0 ? links.replaced : undefined
  const isForLater = ({ level, platform }: AnnotationRequest): boolean =>
    level === 'index-descriptor' || platform !== undefined
  const own = request.annotations.filter((annotation) => !isForLater(annotation))
  const descriptors = annotateEntries(orderEntries(inputs.taken), own).map(({ descriptor }) => descriptor)
  const given = givenIndexAnnotations(own)
  const { annotations: carried, artifactType, subject } = sourceFields(inputs)
  const isBare = (image: Entry): boolean =>
    !isDockerType(image.descriptor.mediaType) && attestationsOf(image, inputs.taken).length === 0
  const attestations = imagesIn(inputs.taken).some((image) => image.ignoresAttachedAttestations && isBare(image))
    ? false
    : undefined
  const annotations = request.annotations.filter(isForLater).map(formatAnnotation)
  const { format, inheritLabels } = request
  const hasNothingToSay =
    [given, carried, annotations, ancestors].every((items) => Object.keys(items).length === 0) &&
    !inheritLabels &&
    !artifactType &&
    !subject
  const fitsDockerList = descriptors.every((entry) => isDockerType(entry.mediaType) && !entry.annotations)
  // Some registries take Docker images in a Docker list only.
  if (hasNothingToSay && format !== 'oci' && fitsDockerList) {
    const history = replaced && { annotations: { [recordKey]: canonicalJson({ version: 1, replaced }) } }
    return makeIndex(mediaTypes.dockerList, descriptors, history)
  }
  const record = canonicalJson({
    version: 1,
    carried,
    annotations,
    format,
    inheritLabels,
    ancestors,
    artifactType,
    subject,
    attestations,
    replaced,
  })
  return makeIndex(mediaTypes.ociIndex, descriptors, { annotations: { ...given, [recordKey]: record } })
}

export function readSlot(slot: Manifest, label: string): SlotContent {
  const { [recordKey]: text = '{"version":1}', ...given } = slot.annotations
  const record = v.safeParse(recordSchema, tryParseJson(text))
  if (slot.kind !== 'index' || !record.success) {
    throw new StitchError(
      'invalid',
      `${label} does not hold a \`join\` image that this version of oci-stitch can read.`,
      {
        remedy:
          'Use the same version of oci-stitch in every job, and let nothing else write tags that start with join-.',
      },
    )
  }
  const onIndex = Object.entries(given).map(([key, value]): AnnotationRequest => ({ level: 'index', key, value }))
  const { carried, artifactType, subject } = record.output
  return {
    ...record.output,
    fields: { annotations: carried, artifactType, subject },
    annotations: [...onIndex, ...record.output.annotations.flatMap(parseAnnotation)],
  }
}

/** `slots` are in the order of their platforms, and the first one wins where they differ. */
export function jointRequest(slots: readonly SlotContent[]): PlanRequest & { annotations: AnnotationRequest[] } {
  return {
    annotations: slots.toReversed().flatMap(({ annotations }) => annotations),
    format: slots.find(({ format }) => format !== 'auto')?.format ?? 'auto',
    inheritLabels: slots[0]?.inheritLabels ?? false,
  }
}

function formatAnnotation({ level, platform, key, value }: AnnotationRequest): string {
  return `${platform ? `manifest-descriptor[${formatPlatform(platform)}]` : level}:${key}=${value}`
}
