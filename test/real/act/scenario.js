// Runs the scenario that the argument names. ../act.test.js starts this inside a network namespace.
import { startRealRegistry } from '../../support/real.js'
import { scenarios } from './scenarios.js'

const [ghcr, hub] = await Promise.all([
  startRealRegistry('distribution2'),
  startRealRegistry('distribution2', { htpasswd: true }),
])
try {
  await scenarios[process.argv[2]]({ ghcr, hub, hosts: { 'ghcr.io': ghcr.host, 'docker.io': hub.host } })
} finally {
  await Promise.all([ghcr.close(), hub.close()])
}
