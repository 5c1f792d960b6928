import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { test } from 'node:test'
import { chart } from '../../scripts/bench/chart.js'
import { pages as allPages, readText, taskPages, tokensIn, yamlBlocks } from '../support/workflows/documents.js'

const root = new URL('../../', import.meta.url)
const pages = allPages()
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
    pages.filter((page) => page !== 'README.md' && !readme.includes(`(${page})`)),
    [],
  )
})

test('each task page starts with a whole workflow', () => {
  for (const page of taskPages) {
    const [{ text }] = tokensIn(readText(page), 'code')
    assert.equal(text, yamlBlocks(readText(page))[0].text, page)
    assert.match(text, /^on:.*^jobs:/ms, page)
  }
})

test('every code block is YAML or shell, which other tests parse and run, or else shows output', () => {
  const languages = pages.flatMap((page) => tokensIn(readText(page), 'code').map(({ lang }) => lang))
  assert.deepEqual([...new Set(languages)].sort(), ['diff', 'sh', 'text', 'yaml'])
})

test('the chart shows the figures of its page', () => {
  assert.equal(readText('docs/performance.svg'), chart(readText('docs/performance.md')))
})
