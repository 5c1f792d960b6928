import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { WordFault, wordsOf } from '../../src/build/dockerfile-words.ts'
import { forAll } from '../oci/properties.js'
import { elf, index, layer } from '../support/images.js'
import { fails, runCli, succeeds } from '../support/run.js'
import { baseImage, scene } from './scene.js'

const lines = (...all) => all.flatMap((line) => ['--config', line])
const program = elf('amd64')
const adding = ['--file', 'app:/app', '--entrypoint', '/app']

test('each line means what it does in a Dockerfile', async (t) => {
  const config = {
    config: {
      Env: ['PATH=/usr/bin', 'LANG=C'],
      Cmd: ['sh'],
      WorkingDir: '/srv',
      Labels: { kept: '1' },
      ExposedPorts: { '1/tcp': {} },
    },
  }
  const { build, pull } = await scene(t, { app: program }, baseImage('linux/amd64', { config }))
  const { stderr } = succeeds(
    await build([
      ...adding,
      ...lines('ENV A=b,c', 'env PATH=/opt/bin:$PATH  B="two words" C=\'$A\' D=x\\ y', 'ENV OLD form with $A'),
      ...lines(
        '# a comment\nENV A=new \\\n  E=$A \\\n  F=${UNSET:-else}${LANG:+set}$UNSET',
        'WORKDIR app',
        'WORKDIR $LANG/',
      ),
      ...lines('USER 1000:1000', 'EXPOSE 80 53/UDP 7000-7001', 'LABEL a.b="Small, fast" empty=', 'CMD ["serve", "$A"]'),
    ]),
  )
  assert.match(stderr, /\$UNSET is not set in the image/)
  assert.deepEqual((await pull()).config.config, {
    Env: [
      'PATH=/opt/bin:/usr/bin',
      'LANG=C',
      'A=new',
      'B=two words',
      'C=$A',
      'D=x y',
      'OLD=form with b,c',
      'E=b,c',
      'F=elseset',
    ],
    WorkingDir: '/srv/app/C',
    User: '1000:1000',
    ExposedPorts: { '1/tcp': {}, '80/tcp': {}, '53/udp': {}, '7000/tcp': {}, '7001/tcp': {} },
    Labels: { kept: '1', 'a.b': 'Small, fast', empty: '' },
    Entrypoint: ['/app'],
    Cmd: ['serve', '$A'],
  })
})

test('config alone adds no layer, and a CMD that was added is made executable', async (t) => {
  const { build, pull } = await scene(t, { app: program })
  succeeds(await build(lines('CMD exec serve --port $PORT')))
  const { config, manifest } = await pull()
  assert.deepEqual([config.config.Cmd, manifest.layers.length], [['/bin/sh', '-c', 'exec serve --port $PORT'], 1])
  succeeds(await build(['--file', 'app:/app', ...lines('CMD ["/app"]')]))
  assert.equal((await pull()).top.app.mode, 0o755)
})

test('on Windows a backslash is part of a path', async (t) => {
  const { build, pull } = await scene(t, {}, baseImage('windows(10.0.20348.1)/amd64'))
  succeeds(
    await build(
      lines(
        'WORKDIR C:\\',
        'WORKDIR app\\bin',
        'ENV DATA=C:\\data "TWO=C:\\Program Files\\"',
        'USER User Manager\\ContainerUser',
        'CMD run',
      ),
    ),
  )
  const { WorkingDir, Env, User, Cmd } = (await pull()).config.config
  assert.deepEqual(
    [WorkingDir, ...Env.slice(2), User, ...Cmd],
    [
      'C:\\app\\bin',
      'DATA=C:\\data',
      'TWO=C:\\Program Files\\',
      'User Manager\\ContainerUser',
      'cmd',
      '/S',
      '/C',
      'run',
    ],
  )
})

test('a wrong line is refused without its value, and nothing is written', async (t) => {
  const { build, registry } = await scene(t, {})
  for (const [line, cause] of [
    ['RUN echo hunter2', /"RUN" is no instruction/],
    ['ENTRYPOINT ["/app"]', /`entrypoint` sets the entrypoint/],
    ['LABLE a=b', /Did you mean LABEL\?/],
    ['USER', /USER has no value/],
    ['USER a b', /one USER or USER:GROUP/],
    ['ENV A="hunter2', /not closed/],
    ['ENV A=${B:-${C:-hunter2}', /a "}" is missing/],
    ['ENV A=${B:1:hunter2}', /not understood/],
    ['ENV A=${B:?hunter2}', /demands \$B, which is not set/],
    [`ENV A=${'${B:-'.repeat(101)}`, /nested more than 100 deep/],
    ['ENV A=b hunter2', /takes KEY=VALUE/],
    ['EXPOSE 8080:80', /is no port/],
    ['EXPOSE 70000', /is no port/],
    ["CMD ['hunter2']", /no JSON array/],
  ]) {
    assert.doesNotMatch(fails(await build(lines(line)), cause).stderr, /hunter2/)
  }
  assert.deepEqual(registry.writes(), [])
})

test('variables expand as in BuildKit', () => {
  const variables = { FILE: 'a/b/c.tar.gz', TWO: 'x y', EMPTY: '', STAR: 'a*b' }
  for (const [text, expected] of [
    ['${UNSET:-${TWO}}', 'x y'],
    ['${TWO:-${UNSET}}!', 'x y!'],
    ['${UNSET:-${EMPTY:-${TWO:+deep}}}', 'deep'],
    ['${EMPTY-a}|${EMPTY:-b}|${EMPTY+c}|${EMPTY:+d}|${UNSET+e}', '|b|c||'],
    ['${UNSET:-"}"\'}\'\\}}', '}}}'],
    ['"${UNSET:-"$TWO"}"', 'x y'],
    ['${TWO:?}${EMPTY?}${TWO:-${UNSET?}}', 'x yx y'],
    ['${FILE#*/}|${FILE##*/}|${FILE%.*}|${FILE%%.*}|${FILE#b}', 'b/c.tar.gz|c.tar.gz|a/b/c.tar|a/b/c|a/b/c.tar.gz'],
    ['${FILE/\\//-}|${FILE//\\//-}|${FILE/?\\/*./$TWO}|${FILE//*/all}', 'a-b/c.tar.gz|a-b-c.tar.gz|x ygz|all'],
    ["${STAR#a\\*}|${STAR%[b]}|${STAR/b/'$&'}", 'b|a*b|a*$&'],
    ['$1st|$|a$-b|$TWO.$TWO_', 'st|$|a$-b|x y.'],
  ]) {
    assert.deepEqual(
      wordsOf(text, (name) => variables[name]),
      [expected],
      text,
    )
  }
})

test('any text gives words or a fault that can be explained', () => {
  const parts = fc.constantFrom(
    '${A',
    '${',
    '$',
    'A',
    '}',
    ':-',
    '+',
    '?',
    '#',
    '%',
    '/',
    '*',
    '\\',
    '"',
    "'",
    ' ',
    '(',
    '😀',
  )
  forAll(fc.array(parts), fc.boolean(), (chosen, escapes) => {
    try {
      for (const word of wordsOf(chosen.join(''), () => 'a\\', { escapes })) assert.doesNotMatch(word, /undefined/)
    } catch (error) {
      assert.ok(error instanceof WordFault, error)
    }
  })
})

test('any words come back from either kind of quotes', () => {
  const inDouble = (word) => `"${word.replace(/["$\\]/g, '\\$&')}"`
  const inSingle = (word) => `'${word.replaceAll("'", "'\\''")}'`
  forAll(fc.array(fc.string()), fc.constantFrom(inDouble, inSingle), (words, quoted) =>
    assert.deepEqual(
      wordsOf(words.map(quoted).join(' '), () => 'filled'),
      words,
    ),
  )
})

test("a flag's value is no comment", async (t) => {
  const { build, pull } = await scene(t, { app: program })
  succeeds(await build([...adding, '--entrypoint', '#general']))
  assert.deepEqual((await pull()).config.config.Entrypoint, ['/app', '#general'])
})

test('an entrypoint that was not added is looked for in the base, which is read only then', async (t) => {
  const files = { 'usr/bin/tool': { content: program, mode: 0o755 }, 'usr/bin/data': { content: program, mode: 0o644 } }
  const base = baseImage('linux/amd64', { layers: [layer(files)] })
  const { build, registry } = await scene(t, { app: program }, index([base]))
  const starting = (name, ...rest) => build(['--file', 'app:/app', '--entrypoint', name, ...rest])
  const readsBase = () =>
    registry.requests.some(({ method, reference }) => method === 'GET' && reference === base.layers[0].digest)
  succeeds(await starting('/app'))
  succeeds(await starting('/ap', '--rule', 'wrong-binary=off'))
  assert.equal(readsBase(), false)
  assert.match(succeeds(await starting('/ap')).stderr, /warning.*may not start:\s+.*\/ap\b/)
  assert.doesNotMatch(succeeds(await starting('tool')).stderr, /warning/)
  fails(await starting('data'), /will not start/)
})

test('a Node app with no main starts main.js, or else index.js', async (t) => {
  const app = (folder, ...scripts) =>
    Object.fromEntries([
      [`${folder}/package.json`, { json: { name: 'a' } }],
      ...scripts.map((name) => [`${folder}/${name}`, '']),
    ])
  const { build, pull } = await scene(t, { ...app('one', 'index.js'), ...app('both', 'index.js', 'main.js') })
  for (const [folder, script] of [
    ['./one', /\/index\.js$/],
    ['./both', /\/main\.js$/],
  ]) {
    succeeds(await build([folder]))
    assert.match((await pull()).config.config.Entrypoint[1], script)
  }
})

test('the help of build shows the form of files', async () => {
  assert.match((await runCli(['build', '--help'])).stdout, /--files SOURCE:DESTINATION/)
  assert.match((await runCli(['upload', '--help'])).stdout, /--files FILE/)
})
