import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { test } from 'node:test'

const root = new URL('../../', import.meta.url)
const read = (path) => readFileSync(new URL(path, root), 'utf8')

/** The folders of src/, in the order of the table in docs/internals/architecture.md. */
const folders = [...read('docs/internals/architecture.md').matchAll(/^\| `(\w+)\/` +\|/gm)].map(([, name]) => name)

const imports = readdirSync(new URL('src', root), { recursive: true })
  .map((name) => name.replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.ts'))
  .flatMap((file) =>
    [...read(`src/${file}`).matchAll(/(?:from |import\(|import )'([^']+)'/g)].map(([, specifier]) => {
      const to = specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier).split('/')[0] : undefined
      return { file, specifier, from: file.split('/')[0], to }
    }),
  )

const offending = (isWrong) => imports.filter(isWrong).map(({ file, specifier }) => `${file} imports ${specifier}`)

test('docs/internals/architecture.md lists every folder of src/', () => {
  assert.deepEqual([...folders].sort(), readdirSync(new URL('src', root)).sort())
})

test('a folder imports only from those above it in that list', () => {
  assert.ok(imports.some(({ from, to }) => from === 'commands' && to === 'base'))
  assert.deepEqual(
    offending(({ from, to }) => to && folders.indexOf(to) > folders.indexOf(from)),
    [],
  )
})

test('the front ends know nothing of each other, and only the action of @actions', () => {
  assert.deepEqual(
    offending(({ from, to }) => from === 'cli' && to === 'action'),
    [],
  )
  assert.deepEqual(
    offending(({ from, specifier }) => from !== 'action' && specifier.startsWith('@actions/')),
    [],
  )
})

test('values and plans do no I/O', () => {
  assert.deepEqual(
    offending(
      ({ from, specifier }) => /^(oci|index)$/.test(from) && /^node:(fs|http|child_process|tls|dns)/.test(specifier),
    ),
    [],
  )
})
