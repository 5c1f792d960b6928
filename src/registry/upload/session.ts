import { messageOf, StitchError } from '../../base/errors.ts'
import { algorithmOf } from '../../oci/digest.ts'
import { repositoryScope } from '../auth/scopes.ts'
import type { BlobName } from '../blobs.ts'
import type { Body } from '../net/exchange.ts'
import { locationOf, type Reply } from '../net/follow.ts'
import { RegistryError } from '../registry-error.ts'
import type { Repository } from '../repository.ts'
import type { Call } from '../requester.ts'
import { isTransient } from '../retry.ts'

const binary = { 'content-type': 'application/octet-stream' }
const noBody = new Uint8Array()
const commitTimeouts = 5
/** Bytes: 5 MB a second. */
const committedPerMillisecond = 5000

/** An upload that the registry has opened. Its requests are sent once: the caller decides what a failure means. */
export class UploadSession {
  /** The least that the registry takes for a chunk other than the last. */
  readonly minimumChunk: number
  readonly #repository: Repository
  /** Absent while it is still being made. */
  #blob: BlobName | undefined
  #location: URL

  constructor(repository: Repository, blob: BlobName | undefined, opening: Reply) {
    const location = locationOf(opening)
    if (!location) {
      throw new StitchError('refused', `${repository.host} opened an upload without saying where to send it.`, {
        remedy: 'Check that any proxy before the registry passes on the Location header.',
      })
    }
    this.minimumChunk = Number(opening.header('oci-chunk-min-length')) || 0
    this.#repository = repository
    this.#blob = blob
    this.#location = location
  }

  async append(body: Body, range?: { start: number; end: number }): Promise<void> {
    const headers = range ? { ...binary, 'content-range': `${range.start}-${range.end - 1}` } : binary
    await this.#send({
      method: 'PATCH',
      headers,
      body,
      expect: [201, 202, 204],
      commitTimeout: range ? undefined : this.#commitTimeout,
    })
  }

  /** For an upload that was opened without its digest. */
  finishAs(blob: BlobName): Promise<void> {
    this.#blob = blob
    return this.finish()
  }

  async finish(body: Body = noBody): Promise<void> {
    const target = new URL(this.#location)
    // Appended as text: the registry's own part of the query may be signed as it stands.
    target.search += `${target.search ? '&' : ''}digest=${encodeURIComponent(this.#blob?.digest ?? '')}`
    await this.#send({
      method: 'PUT',
      target,
      headers: binary,
      body,
      expect: [200, 201, 202, 204],
      commitTimeout: this.#commitTimeout,
    })
  }

  /** How many bytes the registry may hold: most name the last byte, and Quay the one after. */
  async receivedSizes(): Promise<number[]> {
    const reply = await this.#send({ method: 'GET', expect: [202, 204] })
    const end = Number(/0-(-?\d+)$/.exec(reply.header('range') ?? '')?.[1])
    return [end + 1, end]
  }

  async cancel(): Promise<void> {
    await this.#send({ method: 'DELETE', expect: [200, 202, 204] }).catch(() => {})
  }

  /** A registry hashes and moves a blob after its last byte, which takes minutes for some gigabytes. */
  readonly #commitTimeout = (timeout: number): number =>
    commitTimeouts * timeout + (this.#blob?.size ?? 0) / committedPerMillisecond

  async #send(call: Pick<Call, 'method' | 'expect'> & Partial<Call>): Promise<Reply> {
    const reply = await this.#repository.client.sendOnce({
      ...uploadCall(this.#repository, this.#blob),
      target: this.#location,
      ...call,
    })
    this.#location = locationOf(reply) ?? this.#location
    return reply
  }
}

function uploadCall(repository: Repository, blob: BlobName | undefined): Pick<Call, 'task' | 'need'> {
  return { task: `upload ${blob ? `the blob ${blob.digest}` : 'a layer'} to ${repository.name}`, need: repository.push }
}

function openingCall(
  repository: Repository,
  blob: BlobName | undefined,
  parameters: Record<string, string> = {},
): Call {
  const algorithm = blob ? algorithmOf(blob.digest) : 'sha256'
  const query = new URLSearchParams({ ...parameters, ...(algorithm !== 'sha256' && { 'digest-algorithm': algorithm }) })
  const target = `${repository.path}/blobs/uploads/${query.size > 0 ? `?${query}` : ''}`
  return { ...uploadCall(repository, blob), method: 'POST', target, body: noBody, expect: [202] }
}

export async function openUpload(repository: Repository, blob?: BlobName): Promise<UploadSession> {
  return new UploadSession(repository, blob, await repository.client.sendOnce(openingCall(repository, blob)))
}

/** A registry that declines opens an upload instead. `undefined` when it refuses, for copying may still work. */
export async function mountBlob(
  repository: Repository,
  blob: BlobName,
  from: string,
): Promise<'mounted' | UploadSession | undefined> {
  const need = { ...repository.push, scopes: [...repository.push.scopes, repositoryScope(from, 'pull')] }
  const call = { ...openingCall(repository, blob, { mount: blob.digest, from }), need, expect: [201, 202] }
  try {
    const reply = await repository.client.send(call, 3)
    return reply.status === 201 ? 'mounted' : new UploadSession(repository, blob, reply)
  } catch (error) {
    if (!(error instanceof RegistryError) && !isTransient(error)) throw error
    repository.client.runtime.log.debug(`No mount from ${from}. ${messageOf(error)}`)
    return undefined
  }
}
