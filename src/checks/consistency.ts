import { groupBy } from '../base/collections.ts'
import { settleAll } from '../base/tasks.ts'
import { itemize, quote } from '../base/text.ts'
import { isContainerImage } from '../graph/read.ts'
import { attestationsOf, type Entry, imagesIn, originOf, platformNameOf, titleOf } from '../graph/source.ts'
import { ociPrefix, versionKey } from '../oci/annotations.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { storedBlobs } from '../oci/manifest.ts'
import { isDockerType } from '../oci/media-types.ts'
import { withoutCpuNames } from '../rootfs/fit.ts'
import type { Observation, Rule } from './rule.ts'

export const mixedRevisions: Rule = {
  name: 'mixed-revisions',
  level: 'warning',
  needs: 'configs',
  description:
    "the images' `org.opencontainers.image.revision` labels differ, or without one the commits in their provenance; or their version labels differ",
  isAboutWhole: true,
  isAtHand: ({ entries }) => imagesIn(entries).every(({ config }) => config),
  applies: (_policy, { entries }) => imagesIn(entries).length > 1,
  async *run({ entries }, _policy, context) {
    const images = await settleAll(imagesIn(entries).map(context.withConfig))
    const labels = images.map(({ config }) => config?.config?.Labels?.[`${ociPrefix}revision`])
    const revisions = await settleAll(images.map((image, at) => labels[at] || attestedRevision(image, entries, labels)))
    const ofRevisions = differenceIn(images, revisions, 'revisions')
    yield* ofRevisions.length > 0 ? ofRevisions : differingVersions(images)
  },
}

/** Windows and Linux images have different bases, whose version labels they may inherit. */
function differingVersions(images: readonly Entry[]): Observation[] {
  return [...groupBy(images, ({ descriptor }) => descriptor.platform?.os).values()].flatMap((ofSystem) =>
    differenceIn(ofSystem, ofSystem.map(versionOf), 'versions'),
  )
}

/** docker/metadata-action gives the label the suffix of the tag, such as `1.4.0-arm64`. */
function versionOf({ config }: Entry): string | undefined {
  const label = config?.config?.Labels?.[versionKey]
  return (
    label &&
    withoutCpuNames(label)
      .replace(/[-_.+/]?(linux[-_./]?)?\0[-_.]?/g, '')
      .replace(/^v(?=\d)/, '')
  )
}

/** `values` are those of `images`, in order. An image without one is passed over. */
function differenceIn(images: readonly Entry[], values: readonly (string | undefined)[], noun: string): Observation[] {
  const known = images.flatMap((image, at) => (values[at] ? [{ image, value: values[at] }] : []))
  const lines = [...groupBy(known, ({ value }) => value)].map(
    ([value, alike]) => `${quote(value)}: ${alike.map(({ image }) => titleOf(image)).join(', ')}`,
  )
  if (lines.length < 2) return []
  return [
    {
      message: `The images were built from ${lines.length} different ${noun}:${itemize(lines)}`,
      remedy: 'One is probably left from an earlier run. Name the sources by digest, or by tags that hold the commit.',
    },
  ]
}

/** BuildKit sets no label, and records the commit in its provenance. It is spelled as a label that shortens it does. */
async function attestedRevision(
  image: Entry,
  entries: readonly Entry[],
  labels: readonly (string | undefined)[],
): Promise<string | undefined> {
  for (const attestation of attestationsOf(image, entries)) {
    const { buildkitProvenance } = await import('../trust/provenance.ts')
    // buildx adds this where the build has changed a file of the checkout.
    const revision = (await buildkitProvenance(attestation, image))?.revision?.replace(/-dirty$/, '')
    if (revision) return labels.find((label) => label && label.length >= 7 && revision.startsWith(label)) ?? revision
  }
  return undefined
}

/** The types of an image's config and layers that are of the other family than its manifest's. */
function strayTypes({ manifest }: Entry): string[] {
  if (!isContainerImage(manifest)) return []
  const other = isDockerType(manifest.descriptor.mediaType) ? 'application/vnd.oci.' : 'application/vnd.docker.'
  return [...new Set(storedBlobs(manifest).map(({ mediaType }) => mediaType))].filter((type) => type.startsWith(other))
}

export const mixedMediaTypes: Rule = {
  name: 'mixed-media-types',
  level: 'warning',
  needs: 'manifests',
  description: 'Docker and OCI types are mixed, which some registries refuse',
  needsAllImages: true,
  isAboutWhole: true,
  *run({ root, entries }) {
    for (const image of imagesIn(entries)) {
      const types = strayTypes(image)
      if (types.length === 0) continue
      yield {
        platform: platformNameOf(image),
        message: `${originOf(image)} mixes Docker and OCI media types. It is ${image.descriptor.mediaType}, and holds:${itemize(types)}`,
        remedy: 'Some registries and Podman refuse that. Convert it, such as with `skopeo copy --format oci`.',
      }
    }
    const isDockerList = isDockerType(root.descriptor.mediaType)
    const others = entries.filter(({ descriptor }) => isDockerType(descriptor.mediaType) !== isDockerList)
    if (others.length === 0) return
    const [mixture, setting] = isDockerList
      ? ['A Docker manifest list holds OCI', '`format: oci`']
      : ['An OCI index holds Docker', '`format: docker` and no annotations']
    yield {
      message: `${mixture} manifests:${itemize(others.map(titleOf))}`,
      remedy: `Some registries refuse that, such as Quay before 2026. Build every image with OCI types (buildx: oci-mediatypes=true), or set ${setting}.`,
    }
  },
}

export const orphanAttestation: Rule = {
  name: 'orphan-attestation',
  level: 'warning',
  needs: 'manifests',
  description: "an attestation's image is not in the index",
  isAboutWhole: true,
  run({ entries }) {
    const images = new Set<string | undefined>(
      entries.flatMap(({ role, descriptor }) => (role === 'image' ? [descriptor.digest] : [])),
    )
    return entries
      .filter(({ role, descriptor }) => role === 'attestation' && !images.has(attestedDigest(descriptor)))
      .map((entry) => ({
        message: `The attestation ${originOf(entry)} is about ${attestedDigest(entry.descriptor) ?? 'no image'}, which is not in the index.`,
        remedy: 'Add its image, build the source again, or set `attestations: false`.',
      }))
  },
}
