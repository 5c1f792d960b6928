// Traces a shell script in this process, for tests that go through very many.
import { FileSystem } from '../../src/rootfs/file-system.ts'
import { scanLayer } from '../../src/rootfs/scan.ts'
import { newTrace } from '../../src/startup/facts.ts'
import { traceStartUp } from '../../src/startup/start-up.ts'
import { elf, tar } from './images.js'
import { tempDir } from './temp.js'

/** The trace of an image that has bash, `files`, and `script` as its entrypoint /run, with `args`. */
export async function traceScript(script, args = [], files = {}) {
  async function* bytes() {
    yield tar({ 'bin/bash': elf('amd64'), run: `#!/bin/bash\n${script}\n`, ...files })
  }
  const scan = await scanLayer(bytes(), 'The layer', async () => tempDir())
  const trace = newTrace()
  const image = {
    platform: { os: 'linux', architecture: 'amd64' },
    config: { config: { Entrypoint: ['/run', ...args] } },
    files: new FileSystem([{ label: 'layer 1', files: scan.files }]),
    lacksBase: false,
  }
  traceStartUp(image, [], trace)
  return trace
}
