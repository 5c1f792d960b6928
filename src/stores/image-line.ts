import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import { type Platform, parsePlatform } from '../oci/platform.ts'
import { expandTemplate, fromManifestToolTemplate, hasPlaceholders } from '../oci/platform-template.ts'

/** One item of `images`: a location, and what to do with the images there. */
export interface ImageLine {
  readonly location: string
  /** `platform=`: take this image, or fail. */
  readonly platform?: Platform | undefined
  /** `set-platform=`, `os.version=` and `os.feature=`: fields that replace those of a single image's entry. */
  readonly relabel?: Partial<Platform> | undefined
  /** `name=`: the image's name in a layout or archive. */
  readonly name?: string | undefined
  /** `repository=`: where its digests are, if not in the first target. */
  readonly repository?: string | undefined
  /** Set once a template has been filled: for which platform, and whether the location tells variants apart. */
  readonly expanded?: { readonly platform: Platform; readonly byVariant: boolean }
  /** From a spec: relabels a single image, and picks among several. */
  readonly declared?: Partial<Platform> | undefined
}

/** The platform that a line asks for: by `platform=`, or as the one that its template was filled with. */
export function platformOfLine(line: ImageLine | undefined): Platform | undefined {
  return line?.platform ?? line?.expanded?.platform
}

const lastOption = /\s(platform|set-platform|os\.version|os\.feature|name|repository)=(\S*)$/

export function parseImageLine(text: string): ImageLine {
  const values = new Map<string, string[]>()
  let location = text
  for (let match = lastOption.exec(location); match; match = lastOption.exec(location)) {
    const [, key = '', value = ''] = match
    if (!value) throw usageError(`${key}= has no value in ${quote(text)}.`, 'Give it one, or leave it out.')
    if (values.has(key) && key !== 'os.feature')
      throw usageError(`${key}= stands twice in ${quote(text)}.`, 'Use a line for each.')
    values.set(key, [value, ...(values.get(key) ?? [])])
    location = location.slice(0, match.index).trimEnd()
  }
  const platformAt = (key: string): Platform | undefined => values.get(key)?.map(parsePlatform)[0]
  const [version, features] = [values.get('os.version')?.[0], values.get('os.feature')]
  const relabel = {
    ...platformAt('set-platform'),
    ...(version && { 'os.version': version }),
    ...(features && { 'os.features': features }),
  }
  return {
    location,
    platform: platformAt('platform'),
    relabel: Object.keys(relabel).length > 0 ? relabel : undefined,
    name: values.get('name')?.[0],
    ...(values.has('repository') && { repository: values.get('repository')?.[0] }),
  }
}

/** A template becomes one line for each platform; any other line stays as it is. */
export function expandLine(line: ImageLine, platforms: readonly Platform[]): ImageLine[] {
  const template =
    platforms.length > 0 && !hasPlaceholders(line.location) ? fromManifestToolTemplate(line.location) : line.location
  if (!hasPlaceholders(template)) return [line]
  if (platforms.length === 0) {
    throw usageError(
      `${quote(line.location)} is a template, and there are no \`platforms\` to fill it with.`,
      'List them in `platforms`.',
    )
  }
  const byVariant = template.includes('variant}')
  return platforms.map((platform) => ({
    ...line,
    location: expandTemplate(template, platform),
    expanded: { platform, byVariant },
  }))
}
