import { mixedMediaTypes, mixedRevisions, orphanAttestation } from './consistency.ts'
import { invalidManifest, missingContent } from './content.ts'
import { platformDrift } from './drift.ts'
import { incompletePlatform, invalidPlatform, platformMismatch } from './platform-names.ts'
import { droppedPlatform, duplicatePlatform, extraPlatform, missingPlatform } from './platform-set.ts'
import { missingAnnotation, missingAttestation, untrusted } from './requirements.ts'
import type { Rule } from './rule.ts'
import { sizeGrowth, tooLarge } from './sizes.ts'
import { failedStart, needsNewerCpu } from './smoke.ts'
import { cannotStart, missingLibrary, wrongBinary } from './starting.ts'

/** In the order of the reference and of reports. */
export const allRules: readonly Rule[] = [
  missingContent,
  invalidManifest,
  missingPlatform,
  extraPlatform,
  duplicatePlatform,
  invalidPlatform,
  incompletePlatform,
  platformMismatch,
  wrongBinary,
  cannotStart,
  missingLibrary,
  failedStart,
  needsNewerCpu,
  platformDrift,
  mixedRevisions,
  mixedMediaTypes,
  orphanAttestation,
  missingAnnotation,
  missingAttestation,
  droppedPlatform,
  tooLarge,
  sizeGrowth,
  untrusted,
]
