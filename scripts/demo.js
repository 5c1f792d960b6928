// Runs the built action on sample images in a registry on loopback, and shows what a workflow would get.
import { inspect, styleText } from 'node:util'
import { stringify } from 'yaml'
import { attested, digestOf, elf, image, layer, mediaTypes } from '../test/support/images.js'
import { startRegistry } from '../test/support/registry/index.js'
import { runAction, succeeds } from '../test/support/run.js'

function show(title, text) {
  const heading = process.stdout.isTTY ? styleText('bold', title) : title
  console.log(`\n${heading}\n${text.trim().replace(/^(?=.)/gm, '  ')}`)
}

/** What a buildx job leaves for one platform: an index of the image and its attestations. */
function build(platform, size) {
  const labels = { 'org.opencontainers.image.source': 'https://github.com/acme/app' }
  const predicateTypes = ['https://slsa.dev/provenance/v1', 'https://spdx.dev/Document']
  return attested(
    image(platform, {
      labels,
      layers: [layer({ size, seed: platform }), layer({ app: elf(platform.split('/')[1]) })],
      entrypoint: ['/app'],
    }),
    { predicateTypes },
  )
}

const readableLog = (log) =>
  log
    .replace(/^::endgroup::\n/gm, '')
    .replace(/^(?!::)/gm, '  ')
    .replace(/^::group::/gm, '')

/** The long JSON outputs say again what the summary and the index show. */
const outputLine = ([name, text]) =>
  `${name.padEnd(12)}${text.length > 106 ? `${text.slice(0, 105)}…` : text.replaceAll('\n', ' ')}`

async function pull(registry, repository, tag) {
  const response = await fetch(`${registry.url}/v2/${repository}/manifests/${tag}`, {
    headers: { accept: mediaTypes.ociIndex },
  })
  return Buffer.from(await response.arrayBuffer())
}

const registry = await startRegistry()
try {
  const inputs = {
    images: [
      registry.seed('acme/app-build', build('linux/amd64', 3_400_000), 'amd64'),
      registry.seed('acme/app-build', build('linux/arm64', 3_100_000), 'arm64'),
    ].join('\n'),
    repository: `${registry.host}/acme/app`,
    tags: '1.4.0, latest',
    platforms: 'linux/amd64, linux/arm64',
    annotations: 'org.opencontainers.image.description=The app',
    'inherit-labels': true,
    verify: true,
  }
  show('1. The step', stringify([{ uses: 'OWNER/oci-stitch@v1', with: inputs }]))

  const { log, outputs, summary } = succeeds(await runAction(inputs))
  show('2. Its log', readableLog(log))
  show('3. Its outputs', Object.entries(outputs).map(outputLine).join('\n'))
  show('4. Its job summary, in Markdown', summary)

  const bytes = await pull(registry, 'acme/app', 'latest')
  show('5. The index, pulled back from acme/app:latest', inspect(JSON.parse(bytes), { depth: 4, breakLength: 116 }))
  if (digestOf(bytes) !== outputs.digest) throw new Error(`The tag holds ${digestOf(bytes)}, not ${outputs.digest}`)
  console.log('\nThe pulled bytes have the digest that the step gave as its output.')
} finally {
  await registry.close()
}
