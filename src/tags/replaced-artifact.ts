import { hasCode } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { quote } from '../base/text.ts'
import { hasFileSystem, isContainerImage } from '../graph/read.ts'
import { isBuildCache, type Manifest } from '../oci/manifest.ts'
import type { TagState } from './tag-cache.ts'

/** A chart and its image often share a name and a version, and so end up under one tag. */
export function warnOfReplacedArtifact({ store, name, current }: TagState, next: Manifest, log: Log): void {
  let held: Manifest | undefined
  try {
    held = current?.read()
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw error
  }
  const kind = held && artifactKindOf(held)
  if (!kind || kind === artifactKindOf(next)) return
  log.warning(
    `${store.locate(name)} holds ${kind}, and this run replaces it. It was ${held?.descriptor.digest}.\nIf both are needed, give each a repository or a tag of its own.`,
  )
}

/** `undefined` for a container image, and for an index that has one. */
function artifactKindOf(manifest: Manifest): string | undefined {
  if (isBuildCache(manifest)) return 'a build cache'
  const type = artifactTypeOf(manifest)
  if (type?.startsWith('application/vnd.cncf.helm.')) return 'a Helm chart'
  return type && `an artifact of the type ${quote(type)}`
}

function artifactTypeOf(manifest: Manifest): string | undefined {
  if (manifest.artifactType) return manifest.artifactType
  if (manifest.kind === 'index') {
    const types = manifest.manifests.map(({ artifactType }) => artifactType)
    return types.every(Boolean) ? types[0] : undefined
  }
  const { config, layers } = manifest
  if (!isContainerImage(manifest)) return config.mediaType
  return hasFileSystem(manifest) ? undefined : layers[0]?.mediaType
}
