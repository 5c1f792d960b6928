import type { Log } from '../base/log.ts'
import { matchesWildcard } from '../base/text.ts'
import { splitName, type Target } from './targets.ts'

/** The first of the patterns that a tag matches, or the tag in a file's name. */
export function matchingPattern(patterns: readonly string[], name: string): string | undefined {
  return patterns.find((pattern) => name && matchesWildcard(pattern, splitName(name).tag))
}

export interface TagPatterns {
  readonly immutableTags: readonly string[]
  readonly forwardOnly: readonly string[]
}

/** Warns of a pattern that just misses a tag of the run, as `v*` misses `1.4.0`. Such a tag only seems to be guarded. */
export function warnOfNearMisses(
  targets: readonly Target[],
  { immutableTags, forwardOnly }: TagPatterns,
  log: Log,
): void {
  const tags = targets.flatMap(({ names }) => names.filter(Boolean).map((name) => splitName(name).tag))
  const inputs = { 'immutable-tags': immutableTags, 'forward-only': forwardOnly }
  for (const [input, patterns] of Object.entries(inputs)) {
    const unguarded = tags.filter((tag) => !matchingPattern(patterns, tag))
    for (const pattern of patterns) {
      if (tags.some((tag) => matchesWildcard(pattern, tag))) continue
      const missed = unguarded.find((tag) =>
        matchesWildcard(loosened(pattern), tag.toLowerCase().replace(/^v(?=\d)/, '')),
      )
      if (!missed) continue
      log.warning(
        `${pattern} in \`${input}\` does not match the tag ${missed}, so that tag is not guarded.\nA pattern must match the whole tag, with its capitals and any "v", and "*" is its only wildcard. docker/metadata-action removes the "v" from versions.`,
      )
    }
  }
}

/** Without capitals and a leading "v", and with "*" for what is a wildcard in a regular expression or in `1.x`. */
function loosened(pattern: string): string {
  const withStars = pattern.toLowerCase().replace(/(?<=^v?|\.)[xyz](?=$|\.)|(?<=[a-z])\.\*/g, '*')
  // A pattern for versions is not meant for `edge`.
  return withStars.replace(/^v\*$/, '*.*').replace(/^v(?=[\d*])/, '')
}
