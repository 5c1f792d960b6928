import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { gunzipSync } from 'node:zlib'
import { extract } from 'tar-stream'
import { elf, image, index, layer, pe } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { runCli, tempDir } from '../support/run.js'

/** Fills a folder. Each value is a text, a Buffer, `{content, mode}`, `{symlink}`, `{directory: true}` or `{json}`. */
export function folderOf(files, root = tempDir()) {
  for (const [name, value] of Object.entries(files)) {
    const file = typeof value === 'string' || Buffer.isBuffer(value) ? { content: value } : value
    const path = join(root, name)
    mkdirSync(file.directory ? path : dirname(path), { recursive: true })
    if (file.symlink) symlinkSync(file.symlink, path)
    else if (!file.directory) writeFileSync(path, file.content ?? JSON.stringify(file.json), { mode: file.mode })
  }
  return root
}

export const basePlatforms = ['linux/amd64', 'linux/arm/v7', 'linux/arm64/v8']

export const baseImage = (platform, options) =>
  image(platform, {
    layers: [layer({ 'etc/os-release': platform })],
    env: ['PATH=/usr/bin:/bin', 'LANG=C'],
    cmd: ['/bin/sh'],
    ...options,
  })

/** A layer's entries by name, in order. */
export async function entriesOf(gzipped) {
  const [parser, entries] = [extract(), {}]
  parser.end(gunzipSync(gzipped))
  for await (const entry of parser) entries[entry.header.name] = { ...entry.header, content: await buffer(entry) }
  return entries
}

/** The image for an architecture in `repository:tag`, with the entries of each layer that the registry holds. */
export async function pull(registry, name, architecture = 'amd64') {
  const [repository, tag] = name.split(':')
  const root = await registry.manifest(repository, tag)
  const entry = root.json.manifests.find(({ platform }) => platform.architecture === architecture)
  const { json: manifest } = await registry.manifest(repository, entry.digest)
  const config = JSON.parse(await registry.blob(repository, manifest.config.digest))
  const blobs = await Promise.all(manifest.layers.map(({ digest }) => registry.blob(repository, digest)))
  const layers = await Promise.all(blobs.map((bytes) => bytes && entriesOf(bytes)))
  return { root, entry, manifest, config, blobs, layers, top: layers.at(-1) }
}

/** A registry with a base, and `build(args)`, which builds in a folder of `files` on that base, for `app:1`. */
export async function scene(t, files, baseContent = index(basePlatforms.map((platform) => baseImage(platform)))) {
  const registry = await registryFor(t)
  const base = registry.seed('base', baseContent, 'v1')
  const cwd = folderOf(files)
  const run = (args, options) => runCli(args, { cwd, ...options })
  const build = (args, options) => run(['build', '--base', base, '-t', `${registry.host}/app:1`, ...args], options)
  return { registry, base, baseContent, cwd, run, build, pull: (architecture) => pull(registry, 'app:1', architecture) }
}

const standInSource = `#!${process.execPath}
const fs = require('node:fs')
const path = require('node:path')
const [args, env] = [process.argv.slice(2), process.env]
fs.appendFileSync(path.join(__dirname, 'calls'), JSON.stringify({ args, env }) + '\\n')
const folder = args.at(-1).replace('example.com/Shop', '.')
const fail = (text) => (console.error(text), process.exit(1))
if (!fs.existsSync(path.join(folder, 'main.go'))) fail('no required module provides package ' + args.at(-1))
const source = fs.readFileSync(path.join(folder, 'main.go'), 'utf8')
const ImportPath = path.join('example.com/Shop', folder)
if (args[0] === 'list') console.log(JSON.stringify({ ImportPath, Name: source.split(/\\s/)[1], Dir: path.resolve(folder) }))
else if (source.includes('broken')) fail('main.go:3:1: syntax error')
else {
  const header = fs.readFileSync(path.join(__dirname, env.GOOS + '-' + env.GOARCH))
  fs.writeFileSync(args[args.indexOf('-o') + 1], Buffer.concat([header, Buffer.from(ImportPath)]))
}
`

/** A `go` for the module example.com/Shop in the working folder. `env` puts it on PATH; `calls()` tells how it was run. */
export function standInGo() {
  const folder = folderOf({
    go: { content: standInSource, mode: 0o755 },
    calls: '',
    'windows-amd64': pe('amd64'),
    ...Object.fromEntries(['amd64', 'arm', 'arm64'].map((name) => [`linux-${name}`, elf(name)])),
  })
  const calls = () => readFileSync(join(folder, 'calls'), 'utf8').split('\n').filter(Boolean).map(JSON.parse)
  return { env: { PATH: folder }, calls, program: join(folder, 'go') }
}
