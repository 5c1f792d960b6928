import assert from 'node:assert/strict'
import { elf, image, index, layer } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { runAction } from '../support/run.js'

export { amd64, arm64, assertHolds, findingsOf } from '../create/scene.js'

/** An image for arm64 whose entrypoint is for amd64. */
export const miscompiled = image('linux/arm64', { layers: [layer({ app: elf('amd64') })], entrypoint: ['/app'] })

/** A registry, and `check` of content that it is given as `app:1`, or of `images`. It asserts that nothing is written. */
export async function scene(t, options) {
  const registry = await registryFor(t, options)
  async function check(content, inputs, runOptions) {
    const images = content && registry.seed('app', content, '1')
    registry.resetRequests()
    const result = await runAction({ command: 'check', images, ...inputs }, { registries: [registry], ...runOptions })
    assert.deepEqual(registry.writes(), [])
    assert.equal(result.outputs.passed, String(result.code === 0), result.log)
    return result
  }
  /** The digests of the blobs, or manifests, that the last run downloaded. */
  const downloads = (kind = 'blob') =>
    registry.requests
      .filter((request) => request.method === 'GET' && request.kind === kind && request.status === 200)
      .map(({ path }) => path.split('/').at(-1))
  return { registry, check, downloads, at: (name) => `${registry.host}/${name}` }
}

/** The cases of these rules stay as they are when another rule is added. */
export const isAboutStarting = ({ rule }) => ['wrong-binary', 'cannot-start', 'missing-library'].includes(rule)

export const messagesOf = ({ outputs }) =>
  JSON.parse(outputs.findings)
    .map(({ message }) => message)
    .join('\n')

/**
 * Checks many images in one run, told apart by `os.version`. Each case is `[findings, options of image(), pattern of
 * the messages]`, with `layers` given as files, and becomes a subtest. A finding is "LEVEL RULE", or a level alone for
 * `wrong-binary`.
 */
export async function judgeCases(t, platformText, cases, inputs) {
  const { check } = await scene(t)
  const named = Object.entries(cases).map(([name, [level, { platform: own, layers, ...options }, pattern]], at) => {
    const platform = (own ?? platformText).replace('/', `(${at})/`)
    const built = layers.map((files) => (files.descriptor ? files : layer(files)))
    return { name, level, pattern, platform, content: image(platform, { ...options, layers: built }) }
  })
  const findings = JSON.parse((await check(index(named.map(({ content }) => content)), inputs)).outputs.findings)
  for (const { name, level, pattern, platform } of named) {
    await t.test(name, () => {
      const own = findings.filter((finding) => finding.platform === platform && isAboutStarting(finding))
      const expected = [level ?? []].flat().map((each) => (each.includes(' ') ? each : `${each} wrong-binary`))
      assert.deepEqual(
        own.map((finding) => `${finding.level} ${finding.rule}`),
        expected,
        JSON.stringify(own),
      )
      if (pattern) assert.match(own.map(({ message, remedy }) => `${message}\n${remedy}`).join('\n'), pattern)
    })
  }
}
