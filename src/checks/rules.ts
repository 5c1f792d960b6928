import { mixedMediaTypes, orphanAttestation } from './consistency.ts'
import { invalidManifest, missingContent } from './content.ts'
import { incompletePlatform, invalidPlatform } from './platform-names.ts'
import { droppedPlatform, duplicatePlatform, missingPlatform } from './platform-set.ts'
import type { Rule } from './rule.ts'
import { untrusted } from './trust.ts'

/** In the order of the reference and of reports. */
export const allRules: readonly Rule[] = [
  missingContent,
  invalidManifest,
  missingPlatform,
  duplicatePlatform,
  invalidPlatform,
  incompletePlatform,
  mixedMediaTypes,
  orphanAttestation,
  droppedPlatform,
  untrusted,
]
