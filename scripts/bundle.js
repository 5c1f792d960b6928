// Writes dist/, action.yml and docs/reference.md. With --check it only says whether they are fresh.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { actionYaml } from './generate/action-yaml.js'
import { distFiles } from './generate/dist.js'
import { referencePage } from './generate/reference.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const files = new Map([
  ...(await distFiles(root)),
  ['action.yml', actionYaml()],
  ['docs/reference.md', referencePage()],
])
const present = existsSync(join(root, 'dist')) ? readdirSync(join(root, 'dist')).map((name) => `dist/${name}`) : []
const surplus = present.filter((path) => !files.has(path))
const stale = [...files].filter(
  ([path, text]) => !existsSync(join(root, path)) || readFileSync(join(root, path), 'utf8') !== text,
)

if (!process.argv.includes('--check')) {
  for (const path of surplus) rmSync(join(root, path), { recursive: true })
  for (const [path, text] of stale) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), text, { mode: text.startsWith('#!') ? 0o755 : 0o644 })
  }
} else if (surplus.length + stale.length > 0) {
  console.error(`These are out of date. Run "npm run bundle", and commit them:`)
  for (const path of [...surplus, ...stale.map(([name]) => name)]) console.error(`  ${path}`)
  process.exitCode = 1
}
