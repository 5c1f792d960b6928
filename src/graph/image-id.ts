import { hasCode, StitchError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { limits } from '../base/limits.ts'
import { type Digest, isDigest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { mediaTypes } from '../oci/media-types.ts'
import { hasStatus } from '../registry/registry-error.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import { readBlob } from './read.ts'

export const imageIdTitle = 'image ID'

/** Registries answer an image ID with 404, with 500 or with the config itself, none of which tells what is wrong. */
export function resolveManifest(store: RepositoryStore, version: string): Promise<Manifest> {
  return store.resolve(version).catch(async (cause: unknown) => {
    const mayBeBlob = hasCode(cause, 'not-found', 'invalid') || hasStatus(cause, 400, 500)
    if (!isDigest(version) || !mayBeBlob || !(await isConfig(store, version).catch(() => false))) throw cause
    const message = `${store.locate(version)} is an image ID (the digest of an image's config), not the digest of a manifest.`
    throw new StitchError(hasCode(cause, 'not-found') ? 'not-found' : 'invalid', message, {
      remedy:
        "Use the `digest` output of docker/build-push-action, not `imageid`; in buildx's metadata, containerimage.digest.",
      title: imageIdTitle,
      cause,
    })
  })
}

async function isConfig(store: RepositoryStore, digest: Digest): Promise<boolean> {
  const blob = { mediaType: mediaTypes.ociConfig, digest, size: 0 }
  const size = (await store.statBlob(blob))?.size
  const json = size && tryParseJson(await readBlob(store, { ...blob, size }, limits.config))
  return isRecord(json) && isRecord(json.rootfs)
}
