// Says whether the working folder may be released under a tag, and sets the step outputs of release.yml.
import { execFileSync } from 'node:child_process'
import { appendFileSync, readFileSync } from 'node:fs'

const [tag = ''] = process.argv.slice(2)
const output = (program, ...args) => execFileSync(program, args, { encoding: 'utf8' }).trim()

function refuse(problem) {
  console.error(`${problem} Nothing was released.`)
  process.exit(1)
}

const [, major, prerelease] = /^(v\d+)\.\d+\.\d+(-[\w.-]+)?$/.exec(tag) ?? []
if (!major) refuse(`${JSON.stringify(tag)} is no version tag. Write it like v1.4.0 or v1.4.0-rc.1.`)

const { version } = JSON.parse(readFileSync('package.json', 'utf8'))
if (`v${version}` !== tag)
  refuse(`The tag is ${tag}, and package.json says ${version}. Run "npm version", and tag that commit.`)

const bundled = output(process.execPath, 'dist/cli.js', '--version')
if (bundled !== version)
  refuse(`dist/ is of version ${bundled}, not ${version}. Run "npm run bundle", and tag that commit.`)

const named = new Set(readFileSync('README.md', 'utf8').match(/(?<=\/oci-stitch(\/\S+)?@)v\d+\b/g))
if (named.size !== 1 || !named.has(major))
  refuse(
    `The README tells people to use ${[...named].join(' and ') || 'no major tag'}, and this would move ${major}. Change one of the two.`,
  )

// A backport or a rerun must not take the major tag from a later release.
const [latest] = output('git', 'tag', '--list', `${major}.*`, '--sort=-version:refname')
  .split('\n')
  .filter((name) => /^v[\d.]+$/.test(name))
// `forward-only` decides which of these a backport gets.
const movingTags = prerelease ? [] : [version.replace(/\.\d+$/, ''), major.slice(1), 'latest']
const outputs = {
  'major-tag': latest === tag ? major : '',
  prerelease: Boolean(prerelease),
  version,
  'image-tags': [version, ...movingTags].join(),
}
console.log(`${tag} can be released. ${major} ${outputs['major-tag'] ? 'moves to it' : 'stays where it is'}.`)
for (const [name, value] of process.env.GITHUB_OUTPUT ? Object.entries(outputs) : [])
  appendFileSync(process.env.GITHUB_OUTPUT, `${name}=${value}\n`)
