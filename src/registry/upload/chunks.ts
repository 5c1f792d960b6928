import { type Bytes, piecesOf } from '../../base/bytes.ts'
import type { RegistryClient } from '../client.ts'
import { isTransient } from '../retry.ts'
import type { UploadSession } from './session.ts'

/** Sends a blob in chunks. A chunk that fails is sent again if the registry can say where it stands. */
export async function sendChunks(
  session: UploadSession,
  bytes: Bytes,
  size: number,
  client: RegistryClient,
): Promise<void> {
  let start = 0
  for await (const chunk of piecesOf(bytes, Math.max(size, session.minimumChunk))) {
    await sendChunk(session, chunk, start, client)
    start += chunk.length
  }
  await session.finish()
}

async function sendChunk(
  session: UploadSession,
  chunk: Uint8Array,
  start: number,
  client: RegistryClient,
): Promise<void> {
  const range = { start, end: start + chunk.length }
  const budget = client.retryBudget(3)
  let fault: unknown
  for (;;) {
    try {
      const received = fault ? await session.receivedSizes() : [start]
      if (received.includes(range.end)) return
      if (!received.includes(start)) break
      return await session.append(chunk, range)
    } catch (error) {
      // After a fault, a refusal only shows that the session is lost.
      if (fault && !isTransient(error)) break
      fault = error
      await budget.recover(error)
    }
  }
  throw fault
}
