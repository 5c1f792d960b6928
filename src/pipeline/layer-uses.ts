import { sum, uniqueBy } from '../base/collections.ts'
import { readsLayers } from '../checks/engine.ts'
import type { Policy } from '../checks/policy.ts'
import { blobsOf } from '../graph/read.ts'
import type { Entry } from '../graph/source.ts'
import { wantsSmokeTest } from '../smoke/settings.ts'
import type { LayerUses } from '../stores/layer-downloads.ts'
import type { TargetStore } from '../stores/store.ts'

/** An engine saves the archive that it loads, and unpacks its layers, which then take about three times their size. */
const engineSpacePerByte = 6
/** An archive is made from a temporary copy of each blob. */
const fileSpacePerByte = 2

/** What the checks of these policies, and then a push to these targets, will do with the layers of the entries. */
export function layerUses(
  entries: readonly Entry[],
  policies: readonly Policy[],
  targets: readonly TargetStore[],
): LayerUses {
  const size = sum(uniqueBy(entries.flatMap(blobsOf), ({ digest }) => digest).map((blob) => blob.size))
  const isScanned = policies.some(readsLayers)
  const isStarted = policies.some(wantsSmokeTest)
  const files = new Set(targets.filter(({ staging }) => staging)).size
  return {
    reads: Number(isScanned) + Number(isStarted),
    targets,
    reservedSpace: size * (Number(isStarted) * engineSpacePerByte + files * fileSpacePerByte),
  }
}
