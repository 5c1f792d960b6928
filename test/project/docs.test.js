import assert from 'node:assert/strict'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { test } from 'node:test'

const root = new URL('../../', import.meta.url)
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(new URL('docs', root)).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'))
const proseOf = (url) => readFileSync(url, 'utf8').replace(/^```.*?^```/gms, '')

function anchorsOf(url) {
  const headings = [...proseOf(url).matchAll(/^#+ (.*)$/gm)]
  return headings.map(
    ([, title]) =>
      `#${title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')}`,
  )
}

test('every link between pages leads to a file and a heading', () => {
  const links = pages.flatMap((page) =>
    [...proseOf(new URL(page, root)).matchAll(/\]\((?!https:)([^)]+)\)/g)].map(([, link]) => ({ page, link })),
  )
  const broken = links.filter(({ page, link }) => {
    const target = new URL(link, new URL(page, root))
    return !existsSync(target) || (target.hash && !anchorsOf(target).includes(target.hash))
  })
  assert.ok(links.length > pages.length)
  assert.deepEqual(broken, [])
})

test('every file of the project that a page names exists', () => {
  const named = pages.flatMap((page) => [
    ...proseOf(new URL(page, root)).matchAll(
      /`((?:src|test|scripts|docs|workflows|\.ci)\/[\w./-]+|\w+\/[\w/-]+\.ts)`/g,
    ),
  ])
  assert.ok(named.length > 0)
  assert.deepEqual(
    named
      .map(([, path]) => path)
      .filter((path) => !existsSync(new URL(path, root)) && !existsSync(new URL(`src/${path}`, root))),
    [],
  )
})

test('the README lists every page', () => {
  const readme = readFileSync(new URL('README.md', root), 'utf8')
  assert.deepEqual(
    pages.slice(1).filter((page) => !readme.includes(`(${page})`)),
    [],
  )
})
