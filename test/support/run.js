import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parse } from 'yaml'
import { runProcess } from './process.js'
import { tempDir, tempFile } from './temp.js'
import { readOutputs, readStreams } from './workflow-commands.js'

export { accessEnv, dockerConfig } from './access.js'
export { tempDir, tempFile } from './temp.js'

/** What `${{ github.token }}` stands for in `runAction`. */
export const GITHUB_TOKEN = 'dummy-github-token-for-tests'

const projectFile = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
/** A coverage run has a bundle of its own, unless a test is about the very files in dist/. */
const bundled = (name, { isReleased } = {}) =>
  join((!isReleased && process.env.OCI_STITCH_TEST_DIST) || projectFile('dist'), name)
/** A run that is measured loads nothing else. */
function nodeArguments(name, options = {}) {
  const guard =
    options.isReleased || options.under ? [] : ['--import', new URL('loopback-only.js', import.meta.url).href]
  return [...guard, bundled(name, options)]
}
const node = () => process.env.OCI_STITCH_TEST_NODE || process.execPath

function inputVariables(inputs) {
  const declared = parse(readFileSync(projectFile('action.yml'), 'utf8')).inputs
  const defaults = Object.entries(declared).map(([name, input]) => [
    name,
    String(input.default ?? '').replace(/\$\{\{\s*github\.token\s*\}\}/, GITHUB_TOKEN),
  ])
  const given = Object.entries(inputs).filter(([, value]) => value !== undefined)
  return Object.fromEntries(
    [...defaults, ...given].map(([name, value]) => [
      `INPUT_${name.replaceAll(' ', '_').toUpperCase()}`,
      Array.isArray(value) ? value.join('\n') : String(value),
    ]),
  )
}

/**
 * Runs the bundled action as a runner would. Options: `env`, `cwd` (the workspace; a new folder by default),
 * `registries` (to log in to and trust), `onStart(child)`, `timeout`, `main` (another action's file). Returns `{code, signal, stdout, stderr, log,
 * outputs, summary, errors, warnings, notices, masks, commands}`.
 */
export async function runAction(inputs, { env, cwd = tempDir(), main = 'index.js', ...options } = {}) {
  const [outputFile, summaryFile] = [tempFile('output'), tempFile('summary.md')]
  const runner = {
    CI: 'true',
    GITHUB_ACTIONS: 'true',
    GITHUB_OUTPUT: outputFile,
    GITHUB_STEP_SUMMARY: summaryFile,
    GITHUB_WORKSPACE: cwd,
    // A closed loopback port, so that no test reaches GitHub by default.
    GITHUB_API_URL: 'http://127.0.0.1:1',
    RUNNER_TEMP: tempDir(),
  }
  const variables = { ...runner, ...inputVariables(inputs), ...env }
  const result = await runProcess(node(), nodeArguments(main, options), {
    ...options,
    cwd,
    env: variables,
  })
  return {
    ...result,
    ...readStreams(result.stdout, result.stderr),
    outputs: readOutputs(readFileSync(outputFile, 'utf8')),
    summary: readFileSync(summaryFile, 'utf8'),
  }
}

/** Runs the bundled command line, with the options of `runAction`, `stdin` and `node`. Returns `{code, signal, stdout, stderr}`. */
export const runCli = (args, options) =>
  runProcess(options?.node ?? node(), [...nodeArguments('cli.js', options), ...args], options)

const transcript = ({ code, signal, log, stdout, stderr }) =>
  `it ended with ${signal ?? code}:\n${log ?? stdout}${stderr}`

/** Asserts exit code 0 and no error annotation, and returns the result. */
export function succeeds(result) {
  assert.ok(result.code === 0 && !result.errors?.length, `Expected success, but ${transcript(result)}`)
  return result
}

/** Asserts a failing exit code, and that the error annotations (the command line's stderr) match. Returns the result. */
export function fails(result, pattern = /\S/) {
  assert.ok(result.code > 0, `Expected failure, but ${transcript(result)}`)
  const said = result.errors?.join('\n') ?? result.stderr
  assert.match(said, pattern, `Expected an error matching ${pattern}, but ${transcript(result)}`)
  return result
}
