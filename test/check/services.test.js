import { test } from 'node:test'
import { elf } from '../support/images.js'
import { behind, judgePairs, server, tool, wholeAndDamaged } from './pairs.js'

const quiet = undefined
const S6 = 'etc/s6-overlay/s6-rc.d'
const execline = (text) => `#!/command/execlineb -P\n${text}\n`

const overlay = (files, options) => ({
  entrypoint: ['/init'],
  ...options,
  files: {
    init: '#!/bin/sh -e\nPATH=/command:$PATH\nexec s6-overlay-suexec /preinit "" /stage0 "$@"\n',
    ...Object.fromEntries(
      ['s6-overlay-suexec', 'execlineb', 's6-setuidgid', 's6-notifyoncheck'].map((name) => [`command/${name}`, tool]),
    ),
    'command/with-contenv': execline('$@'),
    'usr/bin/app': server,
    ...files,
  },
})
const longrun = (run, name = 'web') => ({ [`${S6}/${name}/type`]: 'longrun\n', [`${S6}/${name}/run`]: run })
const enabled = (name) => ({ [`${S6}/user/contents.d/${name}`]: '' })
const service = (run) => overlay({ ...longrun(run), ...enabled('web') })

const supervised = (settings, files, options) => ({
  cmd: ['supervisord', '-n'],
  ...options,
  files: {
    'usr/bin/supervisord': '#!/usr/bin/python3\n',
    'usr/bin/python3': tool,
    'usr/bin/app': server,
    'etc/supervisord.conf': settings,
    ...files,
  },
})

test('the services of s6-overlay, supervisord and a Procfile are followed', (t) =>
  judgePairs(
    t,
    wholeAndDamaged({
      'with-contenv': service('#!/command/with-contenv bash\nexec s6-setuidgid web app'),
      execline: service(
        execline(
          'with-contenv\n# a comment\nfdmove -c 2 1\nforeground { mkdir /x }\ncd /usr/bin\ns6-setuidgid web\n./app',
        ),
      ),
      'a variable of execline': service(execline('importas -D app NAME NAME\nif { true }\nexec -c ${NAME}')),
      'words of execline in a shell': service(
        '#!/bin/sh\nexec s6-notifyoncheck -d -c "nc -z localhost 80" cd /usr/bin ./app',
      ),
      'a run file without the execute bit': service({ content: '#!/bin/sh\nexec app', mode: 0o644 }),
      'a dependency': overlay({
        ...longrun('#!/bin/sh\nexec app'),
        ...longrun('#!/bin/sh\nexec sleep 1', 'top'),
        [`${S6}/top/dependencies.d/web`]: '',
        ...enabled('top'),
      }),
      'a bundle as a list': overlay({ ...longrun('#!/bin/sh\nexec app'), [`${S6}/user/contents`]: 'web\n' }),
      'a oneshot': overlay({
        [`${S6}/setup/type`]: 'oneshot',
        [`${S6}/setup/up`]: 'app --migrate',
        ...enabled('setup'),
      }),
      'services.d': overlay({ 'etc/services.d/web/run': '#!/command/with-contenv sh\nexec app' }),
      'version 2': overlay({
        init: execline('/etc/s6/init/init-stage1 $@'),
        'etc/s6/init/init-stage1': execline(''),
        'etc/services.d/web/run': '#!/bin/sh\napp',
      }),
      'the command of s6-overlay': overlay({}, { cmd: ['app'] }),
      runit: {
        cmd: ['runsvdir', '-P', '/etc/service'],
        files: { 'usr/bin/runsvdir': tool, 'usr/bin/app': server, 'etc/service/web/run': '#!/bin/sh\nexec app' },
      },
      supervisord: supervised(
        '[supervisord]\nnodaemon=true\n\n[program:web]\ncommand = app --name "a b" ; a comment\n',
      ),
      'an included file': supervised('[include]\nfiles = conf.d/*.ini\n', {
        'etc/conf.d/web.ini': '[program:app]\r\ndirectory: /usr/bin\r\ncommand: ./%(program_name)s\r\n',
      }),
      'named settings, a variable and a second line': supervised(
        '',
        { 'srv/s.conf': '[program:web]\ncommand=env\n  %(ENV_NAME)s\n' },
        { cmd: ['supervisord', '--configuration=/srv/s.conf'], env: ['NAME=app'] },
      ),
      'a Procfile': {
        cmd: ['forego', 'start'],
        files: { 'usr/bin/forego': tool, 'usr/bin/app': server, Procfile: 'web: app -p $PORT\n' },
      },
    }),
  ))

test('a service that is off is not judged, and one that is broken everywhere only warns', (t) => {
  const run = '#!/bin/sh\nexec app'
  const orSleep = '#!/bin/sh\nif command -v app; then exec app; else sleep infinity; fi'
  const withoutApp = { 'usr/bin/app': undefined }
  const alone = (description, files) => ({ ...description, files: { ...description.files, ...files } })
  return judgePairs(t, {
    'in no bundle': [quiet, overlay(longrun(run)), withoutApp],
    'with a file named down': [
      quiet,
      overlay({ 'etc/services.d/web/run': run, 'etc/services.d/web/down': '' }),
      withoutApp,
    ],
    'removed at the start': [
      quiet,
      overlay({ 'etc/services.d/web/run': run, 'etc/cont-init.d/1': '#!/bin/sh\nrm -rf /etc/services.d/web' }),
      withoutApp,
    ],
    'off by a setting': [quiet, service('#!/bin/sh\n[ "$WEB" = true ] || exec sleep infinity\nexec app'), withoutApp],
    'asleep on every platform': [quiet, alone(service(orSleep), withoutApp)],
    'asleep where another platform has its program': ['error', service(orSleep), withoutApp, /looks for "app"/],
    'an entrypoint that is asleep': ['notice', behind(orSleep, { files: withoutApp }), {}, /starts no program/],
    'without autostart': [quiet, supervised('[program:web]\ncommand=app\nautostart=false'), withoutApp],
    'downloaded at the start': [
      'notice',
      alone(service(run), { 'etc/cont-init.d/1': '#!/bin/sh\nwget -O /usr/bin/app "$URL"' }),
      withoutApp,
    ],
    'absent everywhere': ['warning', alone(service(run), withoutApp)],
    'no library anywhere': ['warning', alone(service(run), { 'usr/lib/libapp.so.1': undefined })],
    'another CPU, with no other platform': ['error', alone(service(run), { 'usr/bin/app': elf('amd64') }), null],
    'static and of 32 bits': ['warning', service(run), { 'usr/bin/app': elf('arm') }, /32-bit/],
    'settings that a script writes': ['notice', supervised(undefined), {}, /`require-programs`/],
  })
})
