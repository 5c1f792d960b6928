import type { Source } from '../graph/source.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf } from '../oci/manifest.ts'
import type { Release, ReleaseVersions } from './release-version.ts'
import { readStatedVersion, type StatedVersion, unlessUnreadable } from './stated-version.ts'
import { asSource, type TagState } from './tag-cache.ts'
import type { Version } from './version.ts'
import { isSameScheme, isWithin, sortedVersions, type Versions } from './version-order.ts'
import type { VersionTags } from './version-tags.ts'

export interface HeldVersions {
  readonly versions: Versions
  /** Completes "according to …". */
  readonly evidence: string
}

/** Why the version of what a tag holds is not known, as whole sentences. */
export interface UnknownVersion {
  readonly doubt: string
}

export interface Question {
  readonly tag: TagState
  readonly release: Release
  readonly next: ReleaseVersions
  readonly versionTags: VersionTags
}

/** The version of what a tag holds: from a version tag with the same digest, or else from its annotation or label. */
export async function findHeldVersions(question: Question): Promise<HeldVersions | UnknownVersion> {
  const { tag, release, next, versionTags } = question
  const [wanted] = next.versions
  const image = readableImage(tag)
  const sources = [...new Set([tag.store, ...release.tagSources])]
  const found = await versionTags.find(sources, { digests: digestsOf(tag, image), like: wanted, name: tag.name })
  const place = found?.source === tag.store ? '' : ` in ${found?.source.name}`
  const tagged = found && { versions: found.versions, evidence: `the tag ${found.versions[0].text}${place}` }
  if (tagged && tagged.versions[0].numbers.length >= wanted.numbers.length && !next.isFromLabel) return tagged

  const stated = image ? await readStatedVersion(image) : {}
  const held = await withStatedVersion(tagged, stated, question)
  if (!held) {
    const label = stated.label ? ` Its version label ${stated.label.text} may come from the base image.` : ''
    const reason = `No version tag or annotation gives it a version to compare with ${wanted.text}.${label}`
    return { doubt: [...versionTags.obstacles, reason].join(' ') }
  }
  if (next.isFromLabel && !isLabelOfRelease(wanted, held.versions[0], stated))
    return { doubt: `The new image has only the version label ${wanted.text}, which may come from its base image.` }
  return held
}

function readableImage(tag: TagState): Source | undefined {
  try {
    return asSource(tag)
  } catch (error) {
    return unlessUnreadable(error)
  }
}

/** `create` puts a single image into a new index, and the version tag stays on the image. */
function digestsOf({ current }: TagState, image: Source | undefined): Digest[] {
  const children = childrenOf(image?.root).map(({ digest }) => digest)
  return [...(current ? [current.digest] : []), ...(children.length === 1 ? children : [])]
}

async function withStatedVersion(
  tagged: HeldVersions | undefined,
  stated: StatedVersion,
  question: Question,
): Promise<HeldVersions | undefined> {
  const statements = [
    { version: stated.annotation, evidence: 'its version annotation' },
    { version: stated.label, evidence: 'its version label' },
  ]
  for (const { version, evidence } of statements) {
    if (!version || !isSameScheme(version, question.next.versions[0])) continue
    if (tagged) {
      const addsDetail =
        isWithin(version, tagged.versions[0]) && version.numbers.length > tagged.versions[0].numbers.length
      if (addsDetail) return { versions: sortedVersions([version, ...tagged.versions]) ?? tagged.versions, evidence }
    } else if (version === stated.annotation || (await isProjectLabel(version, stated, question))) {
      return { versions: [version], evidence }
    }
  }
  return tagged
}

/** A label is the project's own if the new image has one of the same form and project, which gives its true version. */
async function isProjectLabel(
  label: Version,
  { project }: StatedVersion,
  { release, next }: Question,
): Promise<boolean> {
  const ofNext = await release.stated()
  if (!ofNext.label || ofNext.project !== project) return false
  return ofNext.label.numbers.length === label.numbers.length && isWithin(ofNext.label, next.versions[0])
}

/** For a new image that has nothing but a label. The image in the tag shows whether this project's labels are versions. */
function isLabelOfRelease(label: Version, held: Version, ofHeld: StatedVersion): boolean {
  if (label.numbers.length !== held.numbers.length) return false
  const isKnownOtherwise = held !== ofHeld.label
  if (ofHeld.label && isKnownOtherwise) return isWithin(ofHeld.label, held)
  // Base images have short versions, and two images on one base have the same.
  return label.numbers.length >= 3 && label.text !== ofHeld.label?.text
}
