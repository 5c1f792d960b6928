import { hasCode } from '../base/errors.ts'
import { flatten } from '../graph/flatten.ts'
import { withConfig } from '../graph/read.ts'
import { imagesIn, type Source } from '../graph/source.ts'
import { ociPrefix, versionKey } from '../oci/annotations.ts'
import { asDenial } from './unread-tags.ts'
import { parseVersion, type Version } from './version.ts'

/** What an image says of its own version. */
export interface StatedVersion {
  /** Absent if it only repeats the label, as after `inherit-labels`. */
  readonly annotation?: Version | undefined
  /** It may come from the base image, as Ubuntu's `24.04` does. */
  readonly label?: Version | undefined
  /** The labels that say whose image it is. */
  readonly project?: string
}

/** Reads the annotation of the root, and the labels of its first image. */
export async function readStatedVersion(source: Source): Promise<StatedVersion> {
  const labels = await readLabels(source).catch(unlessUnreadable)
  const [annotation, label] = [source.root.annotations[versionKey], labels?.[versionKey]]
  return {
    annotation: annotation === label ? undefined : parseVersion(annotation ?? ''),
    label: parseVersion(label ?? ''),
    project: JSON.stringify([labels?.[`${ociPrefix}title`], labels?.[`${ociPrefix}source`]]),
  }
}

async function readLabels(source: Source): Promise<Readonly<Record<string, string>> | undefined> {
  const [image] = imagesIn((await flatten(source)).entries)
  return (image && (await withConfig(image)).config?.config?.Labels) ?? undefined
}

/** For `catch`: what is gone, broken or denied tells nothing. An outage is still thrown. */
export function unlessUnreadable(error: unknown): undefined {
  if (!hasCode(error, 'not-found', 'invalid')) asDenial(error)
  return undefined
}
