import { setTimeout as delay } from 'node:timers/promises'
import { throwAny } from './errors.ts'

/** Like `Promise.all`, but waits for everything and throws every failure, so that one never hides another. */
export async function settleAll<T extends readonly unknown[] | []>(
  tasks: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  const results = await Promise.allSettled<readonly unknown[]>(tasks)
  throwAny(results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : [])))
  return Promise.all(tasks)
}

/** For work started early: its failure surfaces where it is awaited, or not at all. */
export function inBackground<T>(task: Promise<T>): Promise<T> {
  task.catch(() => {})
  return task
}

export function remember<K, V>(
  known: Pick<Map<K, V>, 'has' | 'get'> & { set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  if (!known.has(key)) known.set(key, make())
  return known.get(key) as V
}

/** Shares one task between all who ask for `key`, and forgets it if it fails, so that it can be tried again. */
export function share<K, V>(tasks: Map<K, Promise<V>>, key: K, start: () => Promise<V>): Promise<V> {
  return remember(tasks, key, () => {
    const task = start()
    task.catch(() => tasks.get(key) === task && tasks.delete(key))
    return task
  })
}

export function once<T>(make: () => T): () => T {
  const known = new Map<0, T>()
  return () => remember(known, 0, make)
}

export async function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  await delay(milliseconds, undefined, { signal }).catch(() => signal.throwIfAborted())
}
