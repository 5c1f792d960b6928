// The readers of foreign text: shell, execline, supervisord's settings, and JavaScript.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { splitWords } from '../../src/base/words.ts'
import { unconditionalImports } from '../../src/startup/node-imports.ts'
import { escapePattern, matchesPattern } from '../../src/startup/patterns.ts'
import { parseSections } from '../../src/startup/supervisord.ts'
import { forAll, jumbleOf } from '../oci/properties.js'
import { elf } from '../support/images.js'
import { traceScript } from '../support/trace.js'

const pieces =
  `exec |/app |"$@" |env |if |; then |; fi|\n|(|)|$(|\`|"|'|<<E\n| && | & |cd |{ |}|\\|\${a|:-|[@]|%|/|*|a=|f() |f |eval |. |shift |while |; do |; done|[ | ]|[[ | ]]|((|exit 1|local |su -c |cp `.split(
    '|',
  )

test('any text is followed as a script, or passed over, and no argument is kept', async () => {
  const files = { 'bin/env': elf('amd64'), 'bin/execlineb': elf('amd64') }
  const property = fc.asyncProperty(jumbleOf(...pieces), async (text) => {
    const { chain } = await traceScript(text, [], files)
    assert.equal(chain[0].path, '/run')
    await traceScript('exec /chain', [], { ...files, chain: `#!/bin/execlineb\nforeground ${text}` })
  })
  await fc.assert(property, { seed: 1, numRuns: 500 })
  const trace = await traceScript('TOKEN=hunter2\nexec env KEY=hunter2 /app --password hunter2', [], files)
  assert.match(trace.faults[0].text, /"\/app"/)
  assert.doesNotMatch(
    JSON.stringify(trace, (_key, value) => (value instanceof Map ? [...value] : value)),
    /hunter2/,
  )
})

test('a script that would never end, or fill the memory, is given up or cut short', async () => {
  const openings = ['(', '$(', '"$(', '{ ', 'if ', '${a:-'].map((opening) => opening.repeat(5000))
  const endless = [
    'f() { f; f; }; f',
    'a=x; while :; do a=$a$a; b=("${b[@]}" "${b[@]}" $a); done',
    '. /run; . /run; /run; /run',
    `a=${'x'.repeat(2000)}; while :; do while :; do i=$((i+1)); : \${a##${'*x'.repeat(500)}y}; done; done`,
    `[[ ${'a'.repeat(50)}! =~ ^(a+)+$ ]]`,
    'e=\'eval "$e"; eval "$e"\'; eval "$e"',
  ]
  for (const script of [...openings, ...endless]) assert.equal((await traceScript(script)).chain[0].path, '/run')
})

test('an escaped pattern matches just its text, and a quoted word is read back', () =>
  forAll(jumbleOf('*', '?', '[', ']', '\\', 'a', ' ', '"', '!'), (text) => {
    assert.ok(matchesPattern(escapePattern(text), text) && matchesPattern(`*${escapePattern(text)}?`, `x${text}y`))
    assert.ok(!matchesPattern(escapePattern(text), `${text}a`))
    assert.deepEqual(splitWords(`a "${text.replace(/["\\]/g, '\\$&')}" ''`), ['a', text, ''])
  }))

test('a program is found among any other settings, and an import after any statement', () =>
  forAll(jumbleOf('[', ']', '=', ':', ';', '\n', ' ', 'a', '#'), (noise) => {
    const last = parseSections(`${noise}\n[x]\n[program:web]\ncommand=app\n`, '/a').at(-1)
    assert.deepEqual([last.name, last.settings.get('command')], ['program:web', 'app'])
    assert.deepEqual(unconditionalImports(`f(${JSON.stringify(noise)}); require('./a')`), ['./a'])
    assert.deepEqual(unconditionalImports(noise), [])
  }))
