// Shapes of start scripts that lead to the program `app` on PATH. Each is [script, the image's command, further files].
const app = ['app']

export const startScripts = {
  'set --': ['#!/bin/sh\ncase "$1" in *.conf) set -- app "$@" ;; esac\nexec "$@"', ['/etc/app.conf']],
  'a flag for a command': ['#!/bin/sh\nif [ "${1#-}" != "$1" ]; then set -- app "$@"; fi\nexec "$@"', ['-v']],
  'a test for the command': ['#!/bin/sh\n[ -n "$(command -v "$1")" ] || set -- app "$@"\nexec "$@"', ['serve']],
  'a mode': ['#!/bin/sh\ncase $1 in\n work) exec worker ;;\n web) exec app ;;\n *) exec "$@" ;;\nesac', ['web']],
  'steps that supply nothing': [
    '#!/bin/sh\nset -e\nrm -f /app.pid\ncp /etc/passwd /passwd\nln -s /passwd /users\nexec app',
    [],
  ],
  functions: ['#!/bin/sh\nrun() { shift; exec "$@"; }\nmain() { run first "$@"; }\nmain "$@"', app],
  'a sourced file': ['#!/bin/sh\n. /etc/app/env\nexec "$DAEMON"', [], { 'etc/app/env': 'DAEMON=app\n' }],
  'a sourced file, and an init script of that name': [
    '#!/bin/sh\n. /etc/app/env\nexec app',
    [],
    { 'etc/app/env': 'export A=1\n', 'etc/init.d/app': '#!/bin/sh\n' },
  ],
  'a function of a sourced file': [
    '#!/bin/sh\n. "$(dirname "$0")/lib.sh"\nstart',
    [],
    { 'lib.sh': 'start() { exec app; }' },
  ],
  'further scripts': [
    '#!/bin/sh\nexec "$@"',
    ['/second'],
    { second: '#!/bin/sh\nexport NAME=app\nsh /third', third: 'exec $NAME' },
  ],
  'an init in the #! line': ['#!/usr/bin/tini /bin/sh\nexec "$@"', app],
  'itself again': ['#!/bin/sh\nif [ -z "$AGAIN" ]; then AGAIN=1 exec env "$0" "$@"; fi\nexec "$@"', app],
  'a variable with a default': ['#!/bin/sh\n: "${PREFIX:=/usr}"\nexec "$PREFIX/bin/${PROGRAM:-app}"', []],
  eval: ['#!/bin/sh\nRUN=app\neval exec "\\"$RUN\\"" "$(cat /etc/passwd | grep nothing)"', []],
  'a look-up that may fail': ['#!/bin/sh\nAPP=$(command -v app)\n[ -x "$APP" ] || exit 1\nexec "$APP"', []],
  'a test that refuses': ['#!/bin/sh\nif [ -x /usr/bin/app ]; then exec /usr/bin/app; fi\necho absent\nexit 1', []],
  'the last line': ['#!/bin/sh\necho starting\napp', []],
  'a failure that is passed on': ['#!/bin/sh\napp || exit 1', []],
  'the background, and wait': ['#!/bin/sh\napp &\npid=$!\nwait "$pid"', []],
  'a subshell': ['#!/bin/sh\n(cd /usr/bin && exec ./app)', []],
  'options of the shell': ['#!/bin/sh\nset +x +e\nexec bash -O extglob +x -c \'exec "$@"\' sh "$@"', app],
  'a quoted export': ['#!/bin/sh\nPATH=/nowhere\nexport "PATH=/usr/bin:$PATH"\nexec app', []],
  'an empty hook': ['#!/bin/sh\nset -e\n/hook\nexec app', [], { hook: { content: '', mode: 0o755 } }],
  'an array': ['#!/usr/bin/env bash\nline=(env A=1)\nline+=("$@")\nexec "${line[@]}"', app],
  'a guard against being sourced': [
    '#!/bin/bash\nsourced() { [ "${FUNCNAME[1]}" = source ]; }\nif ! sourced && [[ ${BASH_SOURCE[0]} == "$0" ]]; then exec "$@"; fi',
    app,
  ],
}
