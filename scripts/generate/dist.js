import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { basename, join, relative, sep } from 'node:path'
import { build } from 'esbuild'
import { licenceNotices } from './licences.js'

/** Keeps what we never call out of the start-up path, and the bundle at one copy of undici. */
function slimToolkit(root) {
  const unused = { './oidc-utils.js': 'export const OidcClient = undefined', './platform.js': 'export {}' }
  return {
    name: 'slim-toolkit',
    setup(bundler) {
      bundler.onResolve({ filter: /^\.\/(oidc-utils|platform)\.js$/ }, ({ path, importer }) =>
        /@actions[\\/]core[\\/]/.test(importer) ? { path, namespace: 'unused' } : undefined,
      )
      bundler.onLoad({ filter: /./, namespace: 'unused' }, ({ path }) => ({ contents: unused[path] }))
      bundler.onResolve({ filter: /^undici$/ }, () => ({ path: join(root, 'node_modules', 'undici', 'index.js') }))
    },
  }
}

/** Of the TUF seed only the first root is used. Its targets are fetched and verified in every run. */
const seedRootsOnly = {
  name: 'seed-roots-only',
  setup(bundler) {
    bundler.onLoad({ filter: /@sigstore[\\/]tuf[\\/]seeds\.json$/ }, ({ path }) => {
      const withoutTargets = (key, value) => (key === 'targets' ? {} : value)
      return { contents: JSON.stringify(JSON.parse(readFileSync(path, 'utf8')), withoutTargets), loader: 'json' }
    })
  },
}

/** A chunk made of a CommonJS package has only a default export, so each `import()` of ours is given the named ones. */
function namedExports(root) {
  return {
    name: 'named-exports',
    setup(bundler) {
      bundler.onResolve({ filter: /^[@\w][^:]*$/ }, ({ path, kind, importer }) =>
        kind === 'dynamic-import' && importer.startsWith(join(root, 'src')) ? { path, namespace: 'named' } : undefined,
      )
      bundler.onLoad({ filter: /./, namespace: 'named' }, async ({ path }) => {
        const names = Object.keys(await import(path)).filter((name) => /^[a-z]\w*$/i.test(name))
        return {
          contents: `${importing(startModules)} export { ${names.join(', ')} } from '${path}'`,
          resolveDir: root,
        }
      })
    },
  }
}

/**
 * Importing one of Node's own modules runs all its lazy getters, which for node:http load all of fetch. Requiring it
 * does not. The bundler would copy each of its properties, so it gets an object that only inherits them.
 */
const requireBuiltins = {
  name: 'require-builtins',
  setup(bundler) {
    bundler.onResolve({ filter: /^[a-z][\w:/]*$/ }, ({ path, kind }) =>
      kind === 'import-statement' && isBuiltin(path)
        ? { path: path.replace(/^node:/, ''), namespace: 'builtin' }
        : undefined,
    )
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `const builtin = require('node:${path}'); module.exports = typeof builtin === 'object' ? Object.create(builtin) : builtin`,
    }))
  },
}

/** What a run needs up to its first connection, and what a plain `create` needs from there on. */
const startModules = [
  'commands/run',
  'base/exit',
  'base/thread-pool',
  'options/unknown-names',
  'report/markdown',
  'report/progress',
  'report/safe-text',
]
const coreModules = [...startModules, 'commands/create']
const importing = (modules) => modules.map((name) => `import './src/${name}.ts';`).join('')

/**
 * The bundler makes a chunk for each set of entry points that share code, and every chunk slows the start. If each
 * entry point imports all of the start or all of the core, then each of the two is shared by one set, and is one chunk.
 */
function fewChunks(root) {
  return {
    name: 'few-chunks',
    setup(bundler) {
      bundler.onResolve({ filter: /^\..*\.ts$/ }, ({ path, kind, resolveDir }) =>
        kind === 'dynamic-import' || (kind === 'entry-point' && !/(action|cli)\/main/.test(path))
          ? { path: relative(root, join(resolveDir, path)).replaceAll(sep, '/'), namespace: 'on-demand' }
          : undefined,
      )
      bundler.onLoad({ filter: /./, namespace: 'on-demand' }, ({ path }) => ({
        contents: `${importing(/registry\/net\/|cache-client/.test(path) ? startModules : coreModules)} export * from './${path}'`,
        resolveDir: root,
      }))
    },
  }
}

/** Changes whenever an image might be traced differently, and so keeps cached traces of other code from being believed. */
function tracerDigest(root) {
  const hash = createHash('sha256')
  for (const folder of ['rootfs', 'startup'].map((name) => join(root, 'src', name))) {
    const names = readdirSync(folder, { recursive: true }).map((name) => name.replaceAll(sep, '/'))
    for (const name of names.filter((each) => each.endsWith('.ts')).sort())
      hash.update(readFileSync(join(folder, name)))
  }
  return hash.digest('hex')
}

/** The bundler's `outputFiles`, and its `metafile`, which says what went into each. */
export function bundleCode(root, overrides) {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  return build({
    absWorkingDir: root,
    entryPoints: {
      index: 'src/action/main.ts',
      cli: 'src/cli/main.ts',
      cache: 'src/action/cache-client.ts',
      setup: 'src/action/workflow/main.ts',
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.18',
    minify: true,
    // Keeps lines short enough for an error to be shown with its line.
    lineLimit: 500,
    legalComments: 'none',
    preserveSymlinks: true,
    define: { VERSION: JSON.stringify(version), TRACER_DIGEST: JSON.stringify(tracerDigest(root)) },
    // Bundled CommonJS code requires Node's own modules.
    banner: {
      js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
    },
    plugins: [namedExports(root), slimToolkit(root), seedRootsOnly, requireBuiltins, fewChunks(root)],
    metafile: true,
    write: false,
    logLevel: 'warning',
    ...overrides,
  })
}

/** The files of dist/, as pairs of path and text. */
export async function distFiles(root) {
  const { outputFiles, metafile } = await bundleCode(root)
  const code = outputFiles.map(({ path, text }) => [
    `dist/${basename(path)}`,
    basename(path) === 'cli.js' ? `#!/usr/bin/env node\n${text}` : text,
  ])
  return [
    ...code,
    ['dist/package.json', '{ "type": "module" }\n'],
    ['dist/licenses.txt', licenceNotices(root, metafile)],
  ]
}
