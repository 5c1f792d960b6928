import { type Entry, originOf, platformNameOf, titleOf } from '../graph/source.ts'
import type { Observation, Rule } from './rule.ts'

function* problemsIn(entries: readonly Entry[], code: string, remedy?: string): Iterable<Observation> {
  for (const entry of entries) {
    const { problem, source } = entry
    if (problem?.code !== code) continue
    yield {
      platform: platformNameOf(entry),
      message: `${titleOf(entry)} of ${source.label}: ${problem.message}`,
      remedy: remedy ?? problem.remedy ?? '',
    }
  }
}

export const missingContent: Rule = {
  name: 'missing-content',
  level: 'error',
  description: 'a manifest, config or layer is gone',
  run: ({ taken }) =>
    problemsIn(
      taken,
      'not-found',
      'Push the image again. A clean-up of untagged versions removes the images that an index needs.',
    ),
}

export const invalidManifest: Rule = {
  name: 'invalid-manifest',
  level: 'error',
  description: 'JSON breaks the spec, or a digest, size or media type disagrees with its descriptor',
  *run({ taken }) {
    yield* problemsIn(taken, 'invalid')
    for (const entry of taken) {
      const [declared, actual] = [entry.descriptor.mediaType, entry.manifest?.descriptor.mediaType]
      if (!actual || actual === declared) continue
      const message = `${originOf(entry)} is listed as ${declared}, and is ${actual}.`
      yield { platform: platformNameOf(entry), message, remedy: 'Use the image itself as the source, by its digest.' }
    }
  },
}
