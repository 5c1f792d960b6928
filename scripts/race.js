// npm run race [-- ROUNDS [FIRST-SEED]]: eight processes join for one tag on the real registry, round after round.
import { raceForTag } from '../test/support/join-race.js'
import { startRealRegistry } from '../test/support/real.js'

const [rounds = 200, first = 1] = process.argv.slice(2).map(Number)
const registry = await startRealRegistry('distribution2')
try {
  const seeds = Array.from({ length: rounds }, (_, at) => first + at)
  const counts = await raceForTag(
    registry,
    seeds,
    (sofar) => sofar.rounds % 10 === 0 && console.error(`${sofar.rounds} rounds`),
  )
  console.log('No round lost a platform or showed a partial tag.', counts)
} finally {
  await registry.close()
}
