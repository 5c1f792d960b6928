import { throwAny } from '../base/errors.ts'
import type { Observation, Observations } from './rule.ts'

/** Checks all items at once, and yields in their order. One that cannot be checked fails the rule, after the findings on the others. */
export async function* eachOf<T>(
  items: readonly T[],
  check: (item: T) => Observations | Promise<Observations>,
): AsyncIterable<Observation> {
  const results = await Promise.all(items.map((item) => observe(() => check(item))))
  for (const { observations } of results) yield* observations
  throwAny(results.flatMap(({ errors }) => errors))
}

/** What is yielded, up to the end or a failure. */
export async function observe(
  run: () => Observations | Promise<Observations>,
): Promise<{ observations: Observation[]; errors: unknown[] }> {
  const observations: Observation[] = []
  try {
    for await (const observation of await run()) observations.push(observation)
    return { observations, errors: [] }
  } catch (error) {
    return { observations, errors: [error] }
  }
}
