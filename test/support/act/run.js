import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { parse, stringify } from 'yaml'
import { runProcess } from '../process.js'
import { tempDir, tempFile } from '../temp.js'
import { tool } from '../tools.js'
import {
  OWN_ACTION,
  OWN_REPOSITORY,
  projectPath,
  readText,
  reusableFiles,
  SETUP_ACTION,
} from '../workflows/documents.js'
import { requireLoopbackOnly } from './namespace.js'
import { programsFolder } from './programs.js'
import { standIns } from './stand-ins.js'

export const COMMIT = '5c0ffee5c0ffee5c0ffee5c0ffee5c0ffee5c0ff'
const RUNNERS = ['ubuntu-latest', 'ubuntu-24.04', 'ubuntu-24.04-arm', 'self-hosted', 'windows-2025', 'macos-15']

function folderOf(files) {
  const folder = tempDir()
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), text)
  }
  return folder
}

function standInFolder(name) {
  const module = JSON.stringify(new URL('stand-ins.js', import.meta.url).href)
  return folderOf({
    'action.yml': stringify({ name, description: 'A stand-in', runs: { using: 'node24', main: 'index.mjs' } }),
    'index.mjs': `import { standIns } from ${module}\nawait standIns['${name}']()\n`,
  })
}

/** What a workflow needs of this repository, with further `files`. */
function ownRepository(localise, files) {
  const own = folderOf({
    ...Object.fromEntries(reusableFiles().map((path) => [path, localise(readText(path))])),
    ...files,
  })
  for (const path of ['action.yml', 'dist', 'package.json', SETUP_ACTION])
    cpSync(projectPath(path), join(own, path), { recursive: true })
  return own
}

/** The repositories that act is to find on this machine, as `name@ref=folder`. */
function localRepositories(caller, localise) {
  const own = ownRepository(localise)
  const used = [caller, ...reusableFiles().map(readText)].join('\n').matchAll(/uses: (([\w/-]+)@[\w.]+)/g)
  const others = new Map([...used].filter(([, , name]) => name in standIns).map(([, pin, name]) => [pin, name]))
  return [`${OWN_ACTION}=${own}`, ...[...others].map(([pin, name]) => `${pin}=${standInFolder(name)}`)]
}

/** Adds a last job that records the outputs of the others. act does not get that far once a called workflow has failed. */
function withRecorder(caller, file) {
  const workflow = parse(caller)
  const record = { env: { NEEDS: '${{ toJSON(needs) }}', FILE: file }, run: 'printenv NEEDS > "$FILE"' }
  // act enforces no permissions, and refuses those that it does not know.
  for (const job of Object.values(workflow.jobs)) delete job.permissions
  workflow.jobs.recorder = { needs: Object.keys(workflow.jobs), if: 'always()', 'runs-on': RUNNERS[0], steps: [record] }
  return stringify(workflow, { lineWidth: 0 })
}

/**
 * Runs the text of a workflow under nektos/act, on this machine. `hosts` maps the registries that it names to real ones.
 * Further options: `event`, `ref`, `env`, `vars`, `secrets`, `inputs`, `files` of the caller's repository,
 * `isOwn` if that is this one, and `isPublic`.
 * Returns `{code, log, jobs}`, where `jobs` has each job's `outputs`.
 */
export async function runWorkflow(text, options) {
  await requireLoopbackOnly()
  const { hosts, event = 'push', ref = 'refs/heads/main', env, vars, secrets, inputs, files, isOwn, isPublic } = options
  // act does not know `$/.`.
  const replacements = Object.entries({
    ...hosts,
    [`uses: $/${SETUP_ACTION}`]: `uses: ${OWN_REPOSITORY}/${SETUP_ACTION}@v1`,
    'uses: $/.': `uses: ${OWN_ACTION}`,
  })
  const localise = (yaml) => replacements.reduce((result, [from, to]) => result.replaceAll(from, to), yaml)
  const record = tempFile('needs.json', '{}')
  const caller = withRecorder(localise(text), record)
  const payload = {
    ref,
    after: COMMIT,
    deleted: false,
    number: 7,
    repository: { full_name: 'acme/app', private: !isPublic },
    inputs,
  }
  const flags = (flag, values) => Object.entries(values ?? {}).map(([name, value]) => `--${flag}=${name}=${value}`)
  const all = { '.github/workflows/caller.yml': caller, ...files }
  const args = [
    event,
    '--workflows=.github/workflows/caller.yml',
    `--eventpath=${tempFile('event.json', JSON.stringify(payload))}`,
    ...RUNNERS.map((label) => `--platform=${label}=-self-hosted`),
    ...localRepositories(caller, localise).map((mapping) => `--local-repository=${mapping}`),
    ...['--no-cache-server', '--container-daemon-socket=-', '--concurrent-jobs=4'],
    ...flags('env', {
      GITHUB_REPOSITORY: 'acme/app',
      SHA_REF: COMMIT,
      ARTIFACT_STORE: tempDir(),
      OPEN_REGISTRY: hosts['ghcr.io'],
      ...env,
    }),
    ...flags('var', vars),
    // With no token, act asks the gh program for one.
    ...flags('secret', { GITHUB_TOKEN: 'dummy-job-token', ...secrets }),
  ]
  const { code, stdout, stderr } = await runProcess(tool('act'), args, {
    cwd: isOwn ? ownRepository(localise, all) : folderOf(all),
    // A namespace does not hide socket files, so act is told of one that does not exist.
    env: {
      PATH: `${programsFolder()}:${process.env.PATH}`,
      ACT_DISABLE_VERSION_CHECK: '1',
      DOCKER_HOST: `unix://${tempDir()}/none.sock`,
    },
    timeout: 300_000,
  })
  return {
    code,
    log: (stdout + stderr).replace(/^.*(LocalRepositoryCache|inside a git repository).*\n/gm, ''),
    jobs: JSON.parse(readFileSync(record, 'utf8')),
  }
}
