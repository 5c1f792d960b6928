// Images for amd64 and arm64 from one description, of which the arm64 one may be damaged.
import assert from 'node:assert/strict'
import { image, index, layer, linkedElf } from '../support/images.js'
import { isAboutStarting, scene } from './scene.js'

const PROGRAM = Symbol('a program for the CPU')
/** A program for the image's CPU, and one that also needs `LIBRARY`. */
export const [tool, server] = [{ [PROGRAM]: [] }, { [PROGRAM]: ['libapp.so.1'] }]
const LIBRARY = 'usr/lib/libapp.so.1'
const TOOLS =
  `apk bash cat chmod chown cp curl dirname dumb-init env gosu grep id ln mkdir readlink rm sed sh sleep tail
  tar tee tini touch uname wget which`.split(/\s+/)

/** Each gives the files of the arm64 image that are replaced, for the path of its main program. */
export const damages = {
  'no library': () => ({ [LIBRARY]: undefined }),
  'no program': (main) => ({ [main]: undefined }),
  'another CPU': (main) => ({ [main]: linkedElf('amd64') }),
}

function imageOf(cpu, { files, ...options }, changes) {
  const all = {
    'etc/passwd': 'root:x:0:0::/:\nweb:x:100:100::/:\n',
    'lib/ld.so': linkedElf(cpu),
    [LIBRARY]: linkedElf(cpu),
    bin: { symlink: 'usr/bin' },
    ...Object.fromEntries(TOOLS.map((name) => [`usr/bin/${name}`, tool])),
    ...files,
    ...changes,
  }
  const entries = Object.entries(all)
    .filter(([, file]) => file !== undefined)
    .map(([path, file]) => [
      path,
      file[PROGRAM] ? linkedElf(cpu, { interpreter: '/lib/ld.so', needed: file[PROGRAM] }) : file,
    ])
  return image(`linux/${cpu}`, { ...options, layers: [layer(entries)] })
}

/** An image whose entrypoint is this script, and which has /usr/bin/app. */
export const behind = (script, options = {}) => ({
  entrypoint: ['/entry.sh'],
  ...options,
  files: {
    'entry.sh': script.startsWith('#!') ? script : `#!/bin/sh\n${script}\n`,
    'usr/bin/app': server,
    ...options.files,
  },
})

/**
 * Checks all cases as one `group`. Each is `[the worst level on arm64, description, changes on arm64, pattern]`. With
 * `null` for the changes, there is only the arm64 image.
 */
export async function judgePairs(t, cases, inputs) {
  const { registry, check } = await scene(t)
  const group = Object.values(cases).map(([, description, changes], at) => {
    const images = [
      ...(changes === null ? [] : [imageOf('amd64', description)]),
      imageOf('arm64', description, changes),
    ]
    return `case${at}:\n  images: ${registry.seed('app', index(images), `case${at}`)}`
  })
  const { outputs } = await check(undefined, { group, ...inputs })
  for (const [at, [name, [level, , , pattern]]] of Object.entries(cases).entries()) {
    await t.test(name, () => {
      const findings = JSON.parse(outputs.findings)
        .filter(isAboutStarting)
        .filter(({ entry, platform }) => entry === `case${at}` && platform === 'linux/arm64')
      const text = findings.map(({ message, remedy }) => `${message}\n${remedy}`).join('\n')
      assert.equal(findings[0]?.level, level, text)
      if (pattern) assert.match(text, pattern)
    })
  }
}

/** For each description: it is quiet when whole, and an error with each damage to `main`. */
export function wholeAndDamaged(descriptions, main = 'usr/bin/app') {
  return Object.fromEntries(
    Object.entries(descriptions).flatMap(([name, description]) => [
      [`${name}: whole`, [undefined, description]],
      ...Object.entries(damages).map(([kind, damage]) => [`${name}: ${kind}`, ['error', description, damage(main)]]),
    ]),
  )
}
