import type { Bytes } from '../../base/bytes.ts'
import { messageOf, StitchError } from '../../base/errors.ts'
import { once } from '../../base/tasks.ts'
import type { BlobName } from '../blobs.ts'
import type { StreamedBody } from '../net/exchange.ts'
import type { Repository } from '../repository.ts'
import { openUpload, type UploadSession } from './session.ts'

/**
 * Sends a blob while it is being made or checked. It becomes a blob only by `commit`, so the checks still come before any
 * change to the repository. It is tried once, and never fails: the ordinary upload then takes its place.
 */
export class EarlyUpload {
  /** Ends once all bytes have left, or the upload is given up. */
  readonly isSent: Promise<boolean>
  readonly #repository: Repository
  readonly #opening: Promise<UploadSession | undefined>
  #isOver = false

  constructor(repository: Repository, { size, open }: StreamedBody) {
    this.#repository = repository
    this.#opening = openUpload(repository).catch((error: unknown) => this.#giveUp(error))
    this.isSent = this.#opening.then(async (session) => {
      if (!session || this.#isOver) return false
      const sending = session.append({ size, open: () => this.#untilCancelled(open()) })
      return (
        (await sending.then(
          () => true,
          (error: unknown) => this.#giveUp(error),
        )) ?? false
      )
    })
  }

  /** Whether the repository now has the blob. The registry checks the digest. */
  async commit(blob: BlobName): Promise<boolean> {
    const session = (await this.isSent) && !this.#isOver ? await this.#opening : undefined
    try {
      if (session) await session.finishAs(blob)
      this.#isOver ||= session !== undefined
      return session !== undefined
    } catch (error) {
      this.#giveUp(error)
      return false
    }
  }

  /** Every caller waits for the same cancellation. */
  readonly cancel = once(async (): Promise<void> => {
    if (this.#isOver) return
    this.#isOver = true
    await this.isSent
    await (await this.#opening)?.cancel()
  })

  async *#untilCancelled(bytes: Bytes): Bytes {
    for await (const chunk of bytes) {
      if (this.#isOver) throw new StitchError('cancelled', 'It is not needed.')
      yield chunk
    }
  }

  #giveUp(error: unknown): undefined {
    this.#repository.client.runtime.log.debug(`A layer was not sent ahead. ${messageOf(error)}`)
  }
}
