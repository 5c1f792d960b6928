// What a run shows, for the messages of the runtimes that test/real does not start.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { OutputWatcher } from '../../src/smoke/output.ts'
import { seenIn } from '../../src/smoke/verdict.ts'

function seen(text, { exitCode = 1, variant, isEmulated = false, ...more } = {}) {
  const watcher = new OutputWatcher()
  // Output arrives in pieces of any size.
  for (const piece of text.match(/.{1,7}/gs) ?? []) watcher.add('stderr', piece)
  const output = watcher.finish()
  const image = { platform: { os: 'linux', architecture: 'amd64', variant } }
  const { fault, emulatedSignal } = watcher
  return seenIn({ image, cpu: { isEmulated }, ending: 'exited', exitCode, output, fault, emulatedSignal, ...more })
}
const up = { ending: 'idle', exitCode: undefined }

const cases = {
  glibc: [
    'known fault',
    'app: error while loading shared libraries: libz.so.1: cannot open shared object file',
    { exitCode: 127 },
  ],
  musl: [
    'known fault',
    'Error loading shared library libz.so.1: No such file or directory (needed by /app)\nError relocating /app: inflate: symbol not found',
  ],
  'a shell': ['known fault', '/entry.sh: 4: exec: server: not found', { exitCode: 127 }],
  Java: [
    'known fault',
    'Exception in thread "main" java.lang.NoClassDefFoundError: a/B\n\tat Main.main(Main.java:3)\nCaused by: java.lang.ClassNotFoundException: a.B\n\t... 1 more',
  ],
  'a main class': ['known fault', 'Error: Could not find or load main class Main'],
  Ruby: [
    'known fault',
    "<internal:kernel_require.rb>:85:in `require': cannot load such file -- rack (LoadError)\n\tfrom app.rb:1:in `<main>'",
  ],
  PHP: [
    'known fault',
    'PHP Fatal error:  Uncaught Error: Class "Redis" not found in /a.php:3\nStack trace:\n#0 {main}\n  thrown in /a.php on line 3',
    { exitCode: 255 },
  ],
  '.NET': [
    'known fault',
    "Unhandled exception. System.IO.FileNotFoundException: Could not load file or assembly 'A'.\nFile name: 'A'\n   at Program.Main()",
    { exitCode: 134 },
  ],
  npm: [
    'known fault',
    "Error: Cannot find module 'a'\nRequire stack:\n- /app/main.js\n    at x\nnpm error Lifecycle script failed",
  ],
  gunicorn: [
    'known fault',
    'Traceback (most recent call last):\n  File "a.py"\nModuleNotFoundError: No module named \'a\'\n[2026-01-01 00:00:00 +0000] [1] [ERROR] Shutting down: Master',
  ],
  'colours around it': ['known fault', "\x1b[31mModuleNotFoundError: No module named 'a'\x1b[0m"],
  'a missing password': ['failure', 'Error: set POSTGRES_PASSWORD'],
  'a missing file of settings': ['failure', 'Cannot open /etc/app.conf: No such file or directory'],
  'an optional module, then a missing setting': ['failure', "Error: Cannot find module 'a'\nDATABASE_URL is required"],
  'a handled import, then another error': [
    'failure',
    "Traceback (most recent call last):\nImportError: a\n\nDuring handling:\nKeyError: 'URL'",
  ],
  '.NET without its database': [
    'failure',
    'Unhandled exception. Npgsql.NpgsqlException: Failed to connect',
    { exitCode: 139 },
  ],
  'a crash': ['native crash', '', { exitCode: 139 }],
  'a crash that qemu reports': [
    'emulated crash',
    'qemu: uncaught target signal 11 (Segmentation fault) - core dumped',
    { ...up, isEmulated: true },
  ],
  'a variant that this machine may lack': ['undecided', '', { exitCode: 132, variant: 'v4' }],
  'too little memory': ['undecided', '', { ending: 'out of memory', exitCode: 137 }],
  supervisord: ['fault while up', "INFO spawnerr: can't find command 'web'", up],
  'a warning of an optional class': ['sound', 'WARN java.lang.ClassNotFoundException: a.B', up],
  'a fault, and exit code 0': ['sound', 'ImportError: a', { exitCode: 0 }],
}

for (const [name, [expected, text, options]] of Object.entries(cases))
  test(`${name}: ${expected}`, () => assert.equal(seen(text, options), expected))
