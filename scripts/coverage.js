// Shows which lines of src/ the tests reach: `npm run coverage -- [TEST...]`. They run an unminified copy of the bundle.
import { spawnSync } from 'node:child_process'
import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { bundleCode } from './generate/dist.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const [folder, bundle, counts] = ['', 'dist', 'v8'].map((name) => join(root, 'coverage', name))
const node = (args, env) =>
  spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit', env: { ...process.env, ...env } }).status ?? 1

rmSync(folder, { recursive: true, force: true })
mkdirSync(bundle, { recursive: true })
const { outputFiles } = await bundleCode(root, { outdir: bundle, minify: false, lineLimit: 0, sourcemap: 'external' })
for (const { path, contents } of outputFiles) writeFileSync(path, contents)

const tested = node(['scripts/test.js', ...process.argv.slice(2)], {
  NODE_V8_COVERAGE: counts,
  OCI_STITCH_TEST_DIST: bundle,
})

// The maps are linked only now, or Node would copy them into the counts of each of a few thousand runs.
for (const { path } of outputFiles.filter((file) => file.path.endsWith('.js')))
  appendFileSync(path, `\n//# sourceMappingURL=${basename(path)}.map\n`)
const reported = node([
  ...['node_modules/c8/bin/c8.js', 'report', `--temp-directory=${counts}`, `--reports-dir=${join(folder, 'html')}`],
  ...['--include=src/**', '--exclude-after-remap', '--merge-async', '--reporter=text', '--reporter=html'],
])
rmSync(counts, { recursive: true })
console.log('coverage/html/index.html shows each file, line by line.')
process.exitCode = tested || reported
