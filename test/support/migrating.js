import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'yaml'
import { image, index, writeLayout } from './images.js'
import { runProcess } from './process.js'
import { tempDir } from './temp.js'
import { exec } from './tools.js'
import { projectPath } from './workflows/documents.js'

export const builds = Object.fromEntries(['amd64', 'arm64', 's390x'].map((arch) => [arch, image(`linux/${arch}`)]))
export const release = index([builds.amd64, builds.arm64])

/** Makes the tags and files that the commands of docs/migrating.md name. Returns a function that runs a line of shell. */
export async function migrationShell(registry, repository) {
  for (const [tag, content] of Object.entries({ ...builds, 1.3: release }))
    await registry.seed(repository, content, tag)
  const [cwd, APP] = [tempDir(), `${registry.host}/${repository}`]
  const manifests = ['amd64', 'arm64'].map((architecture) => ({
    image: `${APP}:${architecture}`,
    platform: { os: 'linux', architecture },
  }))
  writeFileSync(join(cwd, 'spec.yml'), stringify({ image: `${APP}:1.4`, manifests }))
  writeFileSync(join(cwd, 'notes.txt'), 'Notes\n')
  const layout = writeLayout(join(cwd, 'layout'), [release])
  await exec('tar', ['-cf', 'image.tar', '-C', layout, 'oci-layout', 'index.json', 'blobs'], { cwd })
  const env = { APP, NODE: process.execPath, CLI: projectPath('dist/cli.js') }
  return (line) => runProcess('bash', ['-c', `oci-stitch() { "$NODE" "$CLI" "$@"; }\n${line}`], { cwd, env })
}
