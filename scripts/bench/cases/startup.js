// From the start of the process to its first connection, beside the whole life of an empty Node program.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { image } from '../../../test/support/images.js'
import { startRegistry } from '../../../test/support/registry/index.js'
import { tempFile } from '../../../test/support/temp.js'
import { inTurn, measureAction, measureCli, measureTool, now } from '../measure.js'
import { milliseconds } from '../table.js'

async function untilConnected(run) {
  let connectedAt
  const connected = () => {
    connectedAt ??= now()
  }
  subscribe('net.server.socket', connected)
  const { startedAt } = await run()
  unsubscribe('net.server.socket', connected)
  return { ms: connectedAt - startedAt }
}

export default async function startup() {
  // Without TLS, for trusting a test authority would make Node read its root certificates even for the empty program.
  const registry = await startRegistry({ auth: 'bearer' })
  const images = ['amd64', 'arm64'].map((arch) => registry.seed('app', image(`linux/${arch}`), arch))
  const [tags, options] = [`${registry.host}/app:1`, { registries: [registry] }]
  const empty = tempFile('empty.mjs')
  const results = await inTurn(21, {
    'Empty Node program, to its exit': () => measureTool(process.execPath, [empty], options),
    'Action, to its first connection': () => untilConnected(() => measureAction({ images, tags }, options)),
    'Command line, to its first connection': () =>
      untilConnected(() => measureCli(['create', ...images, '-t', tags], options)),
  })
  await registry.close()
  const [{ ms: floor }] = Object.values(results)
  return {
    columns: ['Program', 'Time', 'Over the empty program'],
    rows: Object.entries(results).map(([name, { ms }], row) => [
      name,
      milliseconds(ms),
      row ? milliseconds(ms - floor) : '',
    ]),
  }
}
