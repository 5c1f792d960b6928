// Shows which lines of src/ the tests reach: `npm run coverage -- [TEST...]`. They run an unminified copy of the bundle.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { mergeProcessCovs } from '@bcoe/v8-coverage'
import { CoverageReport } from 'monocart-coverage-reports'
import { bundleCode } from './generate/dist.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const [folder, bundle, counts] = ['', 'dist', 'v8'].map((name) => join(root, 'coverage', name))

rmSync(folder, { recursive: true, force: true })
mkdirSync(bundle, { recursive: true })
// With a link to its source map, Node would copy that map into the counts of each of a few thousand runs.
const { outputFiles } = await bundleCode(root, { outdir: bundle, minify: false, lineLimit: 0, sourcemap: 'external' })
for (const { path, contents } of outputFiles) writeFileSync(path, contents)

const env = { ...process.env, NODE_V8_COVERAGE: counts, OCI_STITCH_TEST_DIST: bundle }
const tests = spawnSync(process.execPath, ['scripts/test.js', ...process.argv.slice(2)], {
  cwd: root,
  stdio: 'inherit',
  env,
})

// Runs of the bundle are summed here. The files that stay are of tests that import src/ themselves.
let ofBundle = { result: [] }
for (const file of readdirSync(counts).map((name) => join(counts, name))) {
  const text = readFileSync(file, 'utf8')
  // A run that was killed may have left half a file.
  const scripts = text.endsWith('}') ? JSON.parse(text).result : []
  const chunks = scripts.filter(({ url }) => url.startsWith(pathToFileURL(bundle).href))
  if (chunks.length > 0) ofBundle = mergeProcessCovs([ofBundle, { result: chunks }])
  if (!scripts.some(({ url }) => url.endsWith('.ts')) || !scripts.some(({ url }) => url.endsWith('.test.js')))
    rmSync(file)
}

const report = new CoverageReport({
  outputDir: join(folder, 'html'),
  reports: [['console-details', { metrics: ['lines', 'branches'], maxCols: 160 }], 'v8'],
  entryFilter: ({ url }) => [bundle, join(root, 'src')].some((path) => url.startsWith(pathToFileURL(path).href)),
  sourceFilter: (path) => path.startsWith('src/'),
  sourcePath: (path) => path.replace(/^(?!.*node_modules).*?\bsrc\//, 'src/'),
  all: { dir: 'src', filter: '**/*.ts' },
})
const withSource = (script) => {
  const [source, map] = ['', '.map'].map((ending) => readFileSync(fileURLToPath(script.url) + ending, 'utf8'))
  return { ...script, source, sourceMap: JSON.parse(map) }
}
if (ofBundle.result.length > 0) await report.add(ofBundle.result.map(withSource))
if (readdirSync(counts).length > 0) await report.addFromDir(counts)
await report.generate()
rmSync(counts, { recursive: true })
console.log('coverage/html/index.html shows each file, line by line.')
process.exitCode = tests.status ?? 1
