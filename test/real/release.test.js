// The steps of .github/workflows/release.yml, with real Git and a `gh` that only records how it was called.
import assert from 'node:assert/strict'
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import { folderOf } from '../build/scene.js'
import { runProcess } from '../support/process.js'
import { fails, succeeds, tempDir, tempFile } from '../support/run.js'
import { exec } from '../support/tools.js'
import { readOutputs } from '../support/workflow-commands.js'
import { projectPath, readText, readYaml } from '../support/workflows/documents.js'

const { check, release } = readYaml('.github/workflows/release.yml').jobs

async function repository() {
  const [origin, cwd, calls] = [tempDir(), tempDir(), tempFile('calls')]
  const bin = folderOf({ gh: { content: `#!/bin/sh\necho "$*" >> ${calls}\n[ "$2" = create ]\n`, mode: 0o755 } })
  const git = async (...args) =>
    (await exec('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], { cwd })).stdout.trim()
  await git('init', '--bare', origin)
  await git('init')
  await git('remote', 'add', 'origin', origin)
  cpSync(projectPath('scripts/check-release.js'), join(cwd, 'scripts/check-release.js'))

  /** Commits and tags a version, and runs what the workflow would. */
  async function push(tag, { version = tag.slice(1), bundled = version } = {}) {
    folderOf({ 'package.json': { json: { type: 'module', version } }, 'dist/cli.js': `console.log('${bundled}')` }, cwd)
    writeFileSync(join(cwd, 'README.md'), readText('README.md'))
    await git('add', '.')
    await git('commit', '--allow-empty', '-m', tag)
    await git('tag', '-a', tag, '-m', tag)
    const env = {
      PATH: [bin, dirname(process.execPath), process.env.PATH].join(':'),
      GITHUB_REF_NAME: tag,
      GITHUB_OUTPUT: tempFile('output'),
    }
    const run = (script, more) => runProcess('bash', ['-ec', script], { cwd, env: { ...env, ...more } })
    const checked = await run(check.steps.at(-1).run)
    if (checked.code !== 0) return checked
    const outputs = readOutputs(readFileSync(env.GITHUB_OUTPUT, 'utf8'))
    for (const step of release.steps.filter((each) => each.run && (!each.if || outputs['major-tag']))) {
      const result = await run(step.run, { PRERELEASE: outputs.prerelease, MAJOR_TAG: outputs['major-tag'] })
      if (result.code !== 0) return result
    }
    return { ...checked, outputs }
  }
  const major = async () => (await git('ls-remote', 'origin', 'refs/tags/v1')).split('\t')[0]
  return {
    push,
    major,
    origin,
    cwd,
    commitOf: (tag) => git('rev-parse', `${tag}^{commit}`),
    calls: () => readFileSync(calls, 'utf8'),
  }
}

test('a release moves the major tag, and a prerelease or a backport does not', async () => {
  const { push, major, commitOf, calls } = await repository()
  for (const tag of ['v1.9.0', 'v1.10.0', 'v1.11.0-rc.1', 'v1.9.1']) succeeds(await push(tag))
  assert.equal(await major(), await commitOf('v1.10.0'))
  assert.match(calls(), /release create v1\.9\.1 .*--prerelease=false/)
  assert.match(calls(), /release create v1\.11\.0-rc\.1 .*--prerelease=true/)
})

test('a job that may not move the major tag prints a command that does', async () => {
  const { push, major, commitOf, origin, cwd } = await repository()
  const hook = join(origin, 'hooks/pre-receive')
  writeFileSync(hook, '#!/bin/sh\nexit 1\n', { mode: 0o755 })
  const { stdout } = fails(await push('v1.4.0'), /declined/)
  rmSync(hook)
  await exec('sh', ['-c', /::error::.* Run: (.*)/.exec(stdout)[1]], { cwd })
  assert.equal(await major(), await commitOf('v1.4.0'))
})

test('the image of a prerelease gets no tag but its version', async () => {
  const { push } = await repository()
  assert.equal(succeeds(await push('v1.4.0')).outputs['image-tags'], '1.4.0,1.4,1,latest')
  assert.equal(succeeds(await push('v1.5.0-rc.1')).outputs['image-tags'], '1.5.0-rc.1')
})

test('nothing is released unless the tag, the package, dist/ and the README agree', async () => {
  const { push, major, calls } = await repository()
  fails(await push('v1.0.0', { version: '0.9.0' }), /package.json says 0\.9\.0/)
  fails(await push('v1.0.1', { bundled: '1.0.0' }), /dist\/ is of version 1\.0\.0/)
  fails(await push('v2.0.0'), /The README tells people to use v1, and this would move v2/)
  fails(await push('v1.0.x'), /is no version tag/)
  assert.deepEqual([await major(), calls()], ['', ''])
})
