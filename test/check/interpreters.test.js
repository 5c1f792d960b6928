import { test } from 'node:test'
import { behind, judgePairs, tool } from './pairs.js'

const quiet = undefined
const programs = Object.fromEntries(['node', 'python3', 'java', 'ruby', 'php'].map((name) => [`usr/bin/${name}`, tool]))
const running = (line, files, options) => ({
  ...behind('exec "$@"', { files: { ...programs, 'usr/bin/npm': '#!/usr/bin/env node\n', ...files } }),
  cmd: line.split(' '),
  workingDir: '/app',
  ...options,
})

test('what an interpreter is told to run must be there', (t) => {
  const start = { 'app/package.json': JSON.stringify({ scripts: { start: 'node dist/main' } }) }
  const lines = [
    ['node server.js', 'app/server.js'],
    ['node --max-old-space-size=512 -r dotenv/config dist/main --port 80', 'app/dist/main.js'],
    ['node .', 'app/lib/start.js', { 'app/package.json': '{"main": "lib/start"}' }],
    ['npm start', 'app/dist/main.js', start],
    ['python3 -u -X dev main.py -m 1', 'app/main.py'],
    ['python3 -m shop.web -c x', 'app/shop/web.py'],
    ['python3 -um uvicorn', 'usr/lib/python3.12/site-packages/uvicorn/__main__.py'],
    ['java -Xmx1g -cp lib -jar /opt/app.jar', 'opt/app.jar'],
    ['ruby -I lib app.rb', 'app/app.rb'],
    ['php -d memory_limit=1G artisan serve', 'app/artisan'],
  ]
  const cases = lines.flatMap(([line, path, files]) => [
    [`${line}: there`, [quiet, running(line, { ...files, [path]: '1' })]],
    [
      `${line}: absent here`,
      ['error', running(line, { ...files, [path]: '1' }), { [path]: undefined }, /is told to run/],
    ],
    [`${line}: absent everywhere`, ['warning', running(line, files)]],
  ])
  return judgePairs(t, {
    ...Object.fromEntries(cases),
    'below a volume': [quiet, running('node server.js', {}, { volumes: { '/app': {} } })],
    'code on the command line': [quiet, running('node -e start()')],
    "php's own server": [quiet, running('php -S 0.0.0.0:80 -t public')],
    "an argument of Java's main class": [quiet, running('java -cp lib Main -jar x')],
    'a module on PYTHONPATH': [quiet, running('python3 -m shop', { 'src/shop.py': '1' }, { env: ['PYTHONPATH=/src'] })],
    'an editable install': [
      quiet,
      running('python3 -m shop', { 'src/shop.py': '1', 'usr/lib/python3/site-packages/shop.pth': '/src' }),
    ],
    'a namesake inside another package': [
      'warning',
      running('python3 -m app', { 'usr/lib/python3/site-packages/flask/app.py': '1' }),
    ],
    'built at the start': ['notice', { ...running('sh -c'), cmd: ['sh', '-c', 'npm run build && node dist/main.js'] }],
    'a pattern that matches nothing here': [
      'error',
      { ...running('sh -c', { 'app/app-1.jar': '1' }), cmd: ['sh', '-c', 'exec java -jar app-*.jar'] },
      { 'app/app-1.jar': undefined },
    ],
  })
})

test("Node's main module and its addons", (t) => {
  const main = (source, files) => running('node main.js', { 'app/main.js': source, ...files })
  const napi = {
    'app/node_modules/@a/hash/package.json': JSON.stringify({
      napi: { name: 'hash' },
      optionalDependencies: { 'binding-gnu': '1' },
    }),
  }
  return judgePairs(t, {
    'an absent import': ['warning', main("import { a } from './lib/a.js'"), {}, /imports ".\/lib\/a.js"/],
    'an absent require': ['warning', main("const { a } = require('../a').b")],
    'a present one': [quiet, main("require('./a'); require('./b')", { 'app/a.json': '1', 'app/b/index.js': '1' })],
    'one that may fail': [
      quiet,
      main("try {\nrequire('./a')\n} catch {}\nif (x) require('./b')\nconst c = () => require('./c')"),
    ],
    'one in a comment or text': [quiet, main("/*\nrequire('./a')\n*/\nconst b = `\nimport './b'\n`")],
    'a package that declares napi, with no addon': ['warning', main('1', napi), {}, /@a\/hash declares a native addon/],
    'with its addon in a package of its own': [
      quiet,
      main('1', { ...napi, 'app/node_modules/binding-gnu/a.node': tool }),
    ],
    'with WebAssembly': [quiet, main('1', { ...napi, 'app/node_modules/@a/hash-wasm32-wasi/a.wasm': '1' })],
  })
})
