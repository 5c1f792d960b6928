// Publishes the working folder to npm from GitHub Actions, unless an earlier attempt has.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'

const npm = (...args) => execFileSync('npm', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] })
const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'))
const isPrerelease = (text) => text.includes('-')

/** Neither a prerelease nor a backport may become what `npx` runs. */
function distTag(published) {
  if (isPrerelease(version)) return 'next'
  const isLater = (other) => !isPrerelease(other) && other.localeCompare(version, 'en', { numeric: true }) > 0
  return published.some(isLater) ? 'backport' : 'latest'
}

try {
  // npm prints an only version without the list around it.
  const published = [JSON.parse(npm('view', name, 'versions', '--json'))].flat()
  if (published.includes(version)) {
    console.log(`${name}@${version} is on npm already.`)
  } else {
    // npm refuses provenance from any other repository than the one that the package names.
    const { GITHUB_SERVER_URL, GITHUB_REPOSITORY } = process.env
    npm('pkg', 'set', 'repository.type=git', `repository.url=git+${GITHUB_SERVER_URL}/${GITHUB_REPOSITORY}.git`)
    console.log(npm('publish', '--provenance', '--access', 'public', '--tag', distTag(published)))
  }
} catch (error) {
  if (!error.status) throw error
  console.log(
    `::error::${name}@${version} was not published. Check the steps under "npm" in CONTRIBUTING.md, and rerun this job.`,
  )
  process.exitCode = 1
}
