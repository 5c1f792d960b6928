import type { Bytes } from '../base/bytes.ts'
import { StitchError } from '../base/errors.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type HttpResponse, smallBody } from './net/exchange.ts'
import { hasStatus } from './registry-error.ts'
import type { Repository } from './repository.ts'
import type { Call } from './requester.ts'

export type BlobName = Pick<Descriptor, 'digest' | 'size'>

function readCall(repository: Repository, { digest }: BlobName): Pick<Call, 'task' | 'need' | 'target'> {
  return {
    task: `read the blob ${repository.name}@${digest}`,
    need: repository.pull,
    target: `${repository.path}/blobs/${digest}`,
  }
}

/** `size` is what the registry says, if it says. */
export async function headBlob(
  repository: Repository,
  blob: BlobName,
  mostRetries?: number,
): Promise<{ size: number | undefined } | undefined> {
  const reply = await repository.client.send(
    { ...readCall(repository, blob), method: 'HEAD', expect: [200, 404] },
    mostRetries,
  )
  return reply.status === 404 ? undefined : { size: Number(reply.header('content-length')) || undefined }
}

/** What `headBlob` tells, by a GET of the first byte. */
export async function peekAtBlob(
  repository: Repository,
  blob: BlobName,
): Promise<{ size: number | undefined } | undefined> {
  const call = {
    ...readCall(repository, blob),
    method: 'GET',
    headers: { range: 'bytes=0-0' },
    expect: [200, 206, 404, 416],
  } as const
  const { response, release } = await repository.client.retryBudget().run(() => repository.client.open(call))
  response.discard()
  release()
  const size =
    response.status === 200 ? response.header('content-length') : response.header('content-range')?.split('/')[1]
  return response.status === 404 ? undefined : { size: Number(size) || undefined }
}

/** Unverified. A broken download goes on where it broke, so the reader sees each byte once. */
export async function* downloadBlob(repository: Repository, blob: BlobName): Bytes {
  const { client } = repository
  const budget = client.retryBudget()
  const call = {
    ...readCall(repository, blob),
    method: 'GET',
    expect: [200, 206],
    bulk: blob.size > smallBody,
  } as const
  let delivered = 0
  let takesRanges = true
  for (;;) {
    const before = delivered
    const from = takesRanges ? delivered : 0
    try {
      const { response, release } = await client.open({ ...call, headers: from ? { range: `bytes=${from}-` } : {} })
      try {
        let position = startOf(response, delivered, call.task)
        for await (const chunk of response.body) {
          position += chunk.length
          if (position <= delivered) continue
          const fresh = chunk.subarray(Math.max(0, chunk.length - (position - delivered)))
          delivered = position
          yield fresh
        }
        return
      } finally {
        release()
      }
    } catch (error) {
      if (delivered > 0 && delivered >= blob.size) return
      if (delivered > before) budget.renew()
      if (from > 0 && hasStatus(error, 400, 416, 501)) takesRanges = false
      else await budget.recover(error)
    }
  }
}

function startOf(response: HttpResponse, latest: number, task: string): number {
  if (response.status === 200) return 0
  const start = Number(/^bytes (\d+)-/.exec(response.header('content-range') ?? '')?.[1])
  if (start <= latest) return start
  response.discard()
  throw new StitchError('unavailable', `Could not ${task}: ${response.url.host} sent a part that was not asked for.`, {
    remedy: 'Run it again. If it repeats, suspect a cache or proxy on the way.',
  })
}
