// Random scripts work out the name of a program. The tracer must come to the name that bash comes to, or to none.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { exec } from '../support/tools.js'
import { traceScript } from '../support/trace.js'

const of = (text) => fc.constantFrom(...text.trim().split(/\s*\n\s*|\s+¦\s+/))
const word = of(`
  x ¦ -v ¦ a.conf ¦ "" ¦ 'p q' ¦ /a/b.c ¦ 1 ¦ 0 ¦ $a ¦ "$a" ¦ $b ¦ "$b" ¦ "$1" ¦ $2 ¦ "$*" ¦ $# ¦ $a$b ¦ "\${a}_"
  \${a:-d e} ¦ "\${b-d}" ¦ \${a:+y} ¦ "\${c:=z}" ¦ \${1#-} ¦ "\${a%.*}" ¦ "\${a##*/}" ¦ "\${b%%[a-z]}" ¦ "\${a:1:2}" ¦ \${#a}
  "\${a/./-}" ¦ "\${b// /_}" ¦ "\${a^^}" ¦ "\${l[1]}" ¦ "\${#l[@]}" ¦ "\${l[*]}" ¦ "$(echo $a $b)" ¦ $(f x) ¦ $((n + 1))
  "$(basename "/$a")" ¦ "$(dirname "/d/$b")" ¦ "$(printf '%s-' "$a")" ¦ "\${@:2}" ¦ "$@" ¦ "\${l[@]}" ¦ "$(cat /dev/null)"`)
const single = word.filter((text) => /^"[^@]*"$|^[\w/.]+$/.test(text))
const name = of('a ¦ b ¦ c')
const join = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''))
const condition = fc.oneof(
  join('[ ', of('-n ¦ -z ¦ ! -z'), ' ', single, ' ]'),
  join('[ ', single, ' ', of('= ¦ !='), ' ', single, ' ]'),
  join('[[ ', single, ' == ', of('-* ¦ *.conf ¦ ? ¦ "*" ¦ [a-x]*'), ' || $n -gt 1 ]]'),
  of('[ $# -gt 1 ] ¦ (( n < 2 )) ¦ true ¦ ! true ¦ g ¦ cat /dev/null'),
)
const { statement } = fc.letrec((tie) => ({
  statement: fc.oneof(
    { maxDepth: 3 },
    join(name, of('= ¦ +='), word),
    join(of('set -- ¦ f ¦ h'), ' ', word, ' ', word),
    join('l', of('= ¦ +='), '(', word, ' ', word, ')'),
    of('shift ¦ unset a ¦ n=$((n * 2 + 1)) ¦ ((n++)) ¦ (a=sub) ¦ export b=e ¦ eval "c=\\$a"'),
    join('if ', condition, '; then ', tie('statement'), '; else ', tie('statement'), '; fi'),
    join(condition, of(' && { ¦ || {'), ' ', tie('statement'), '; }'),
    join('case ', single, ' in -*|x) ', tie('statement'), ' ;; "") ;; *) ', tie('statement'), ' ;; esac'),
    join('for c in ', word, ' y; do ', condition, ' && ', of('break ¦ continue ¦ :'), '; ', tie('statement'), '; done'),
  ),
}))
const functions =
  'f() { local a=$1; b=$a$#; echo "$a"; } >&1\ng() { [ -n "$b" ] && return 0; return 1; }\nh() { shift; c="$*"; }'
const result = '"/$a,$b,$c,$n,$*,${l[*]}_"'

test('what is worked out is what bash works out', async () => {
  const counts = { known: 0, unknown: 0 }
  for (const statements of fc.sample(fc.array(statement, { minLength: 2, maxLength: 8 }), { seed: 1, numRuns: 600 })) {
    const script = `${functions}\n${statements.join('\n')}`
    const { stdout } = await exec('bash', ['-c', `${script}\nprintf '\\0%s' ${result}`, '/run', '-x', 'y.conf'])
    const expected = stdout.split('\0').at(-1)
    const files = Object.fromEntries(
      ['cat', 'basename', 'dirname'].map((each) => [`bin/${each}`, { link: 'bin/bash' }]),
    )
    const { faults } = await traceScript(`${script}\nexec ${result}`, ['-x', 'y.conf'], files)
    const names = faults
      .flatMap(({ text }) => /^the command ("(?:[^"\\]|\\.)*") of/.exec(text)?.[1] ?? [])
      .map(JSON.parse)
    const isKnown = names.length > 0 && names.length === faults.length && !names.join().includes('…')
    counts[isKnown ? 'known' : 'unknown']++
    if (isKnown) assert.ok(names.includes(expected), `${script}\nbash: ${expected}\nours: ${names.join(' or ')}`)
  }
  assert.ok(counts.known > 4 * counts.unknown, JSON.stringify(counts))
})
