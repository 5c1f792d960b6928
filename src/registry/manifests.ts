import { hasCode } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { algorithmOf, corruptError, type Digest, digestOf, isDigest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { manifestTypes } from '../oci/media-types.ts'
import { RegistryError } from './registry-error.ts'
import { type Repository, referenceIn } from './repository.ts'
import type { Call } from './requester.ts'
import { isInDoubt } from './retry.ts'

export interface RawManifest {
  readonly bytes: Uint8Array
  /** Of the bytes. The registry's own header is often wrong or absent. */
  readonly digest: Digest
  readonly mediaType: string | undefined
}

// With any of these missing, registries answer 404, pick one platform, or convert to schema 1.
const headers = { accept: manifestTypes.join(', ') }

function readCall(repository: Repository, reference: string): Omit<Call, 'method' | 'expect'> {
  const task = `read ${referenceIn(repository, reference)}`
  return { task, need: repository.pull, target: `${repository.path}/manifests/${reference}`, headers }
}

export async function getManifest(repository: Repository, reference: string): Promise<RawManifest> {
  const call = { ...readCall(repository, reference), method: 'GET', expect: [200], limit: limits.manifest } as const
  const { bytes, header } = await repository.client.send(call)
  const digest = digestOf(bytes, isDigest(reference) ? algorithmOf(reference) : 'sha256')
  const mediaType = header('content-type')?.split(';')[0]?.trim()
  // A signed schema 1 manifest never has its digest, and gets a refusal of its own.
  if (isDigest(reference) && digest !== reference && !mediaType?.endsWith('+prettyjws')) {
    throw corruptError(referenceIn(repository, reference), `its content has the digest ${digest}`)
  }
  return { bytes, digest, mediaType }
}

/** Costs no pull quota. `claimed` is a hint only. */
export async function headManifest(
  repository: Repository,
  reference: string,
): Promise<{ claimed: Digest | undefined } | undefined> {
  const reply = await repository.client.send({ ...readCall(repository, reference), method: 'HEAD', expect: [200, 404] })
  if (reply.status === 404) return undefined
  const claimed = reply.header('docker-content-digest')
  return { claimed: isDigest(claimed) ? claimed : undefined }
}

export interface PutConditions {
  /** For a write beside those of its children. It ends when theirs have. */
  readonly childrenWritten?: (() => Promise<unknown>) | undefined
  /** Asked before each try but the first. If it says no, the write ends with no error. */
  readonly isStillWanted?: (() => Promise<boolean>) | undefined
}

export async function putManifest(
  repository: Repository,
  reference: string,
  manifest: Manifest,
  { childrenWritten, isStillWanted }: PutConditions = {},
): Promise<void> {
  const { client } = repository
  const call: Call = {
    task: `write ${referenceIn(repository, reference)}`,
    need: repository.push,
    method: 'PUT',
    target: `${repository.path}/manifests/${reference}`,
    headers: { 'content-type': manifest.descriptor.mediaType },
    body: manifest.bytes,
    expect: [200, 201, 204],
    finishOnCancel: !isDigest(reference),
  }
  let doubt: unknown
  let tries = 0
  const send = async (): Promise<void> => {
    if (tries++ > 0 && isStillWanted && !(await isStillWanted())) return
    await client.sendOnce(call).catch((error: unknown) => {
      if (isInDoubt(error)) doubt = error
      throw error
    })
  }
  let overlap = childrenWritten
  // distribution 2 does not see a manifest while it is being written again. That is our own doing, and costs no retry.
  const sendBesideChildren = (): Promise<unknown> =>
    send().catch(async (error: unknown) => {
      if (!overlap || !isLagging(error)) throw error
      await overlap()
      overlap = undefined
      return send()
    })
  try {
    await client.retryBudget().run(sendBesideChildren, isLagging)
  } catch (error) {
    // Whoever stops a run must learn that this tag may have moved.
    throw doubt && call.finishOnCancel && hasCode(error, 'cancelled') ? doubt : error
  }
}

/** Some registries take a moment to see what was just pushed. */
function isLagging(error: unknown): boolean {
  return error instanceof RegistryError && error.codes.some((code) => /^(MANIFEST_)?BLOB_UNKNOWN$/.test(code))
}
