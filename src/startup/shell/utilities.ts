// The programs with which scripts find their way. What any other program prints is unknown.
import { posix } from 'node:path'
import { normalizePlatform } from '../../oci/platform.ts'
import { denialOf } from '../../rootfs/file-system.ts'
import { baseNameOf } from '../../rootfs/layer-files.ts'
import { readOptions, setOf } from '../command-options.ts'
import { accessUserOf } from '../invocation.ts'
import { locate, placesOf } from '../look-up.ts'
import { absolute } from '../traced-image.ts'
import { type Answer, isKnown, unknown } from '../unknown.ts'
import { accountsIn } from '../users.ts'
import { noteSought } from './conditions.ts'
import type { Scope } from './script-run.ts'
import { variableText } from './variables.ts'

/** What a command has done, as far as that is known. */
export interface Outcome {
  readonly succeeded: Answer
  readonly output: string
}

export const unknownOutcome: Outcome = { succeeded: undefined, output: unknown }

export function printing(line: string): Outcome {
  return { succeeded: true, output: `${line}\n` }
}

const utilities = setOf(`[ addgroup adduser arch awk base64 basename cat chgrp chmod chown cmp cp cut date diff dirname
  dos2unix echo egrep env envsubst expr false fgrep find getent grep groupadd groupmod head hostname id install kill
  killall ln logger ls lsiown mkdir mkfifo mktemp mv nproc pgrep pkill printenv printf ps pwd readlink realpath rm rmdir
  s6-echo s6-pause s6-svc s6-svscanctl sed seq sleep sort stat sync tail tee test touch tr true uname uniq useradd usermod
  wc which whoami xargs`)

/** Whether it only serves a script, and is never what an image is there to run. */
export function isUtility(program: string): boolean {
  return utilities.has(baseNameOf(program))
}

/** By platform: what `uname -m`, `dpkg --print-architecture` and `apk --print-arch` print. */
const cpuNames: Readonly<Record<string, readonly string[]>> = {
  amd64: ['x86_64', 'amd64', 'x86_64'],
  arm64: ['aarch64', 'arm64', 'aarch64'],
  'arm/v7': ['armv7l', 'armhf', 'armv7'],
  'arm/v6': ['armv6l', unknown, 'armhf'],
  ppc64le: ['ppc64le', 'ppc64el', 'ppc64le'],
  riscv64: ['riscv64', 'riscv64', 'riscv64'],
  s390x: ['s390x', 's390x', 's390x'],
}

/** `undefined` for a program or arguments that are not modelled. */
export function outcomeOfUtility(scope: Scope, words: readonly string[]): Outcome | undefined {
  const { shell, state } = scope
  const [program = '', ...args] = words
  const name = baseNameOf(program)
  const line = [name, ...args].join(' ')
  const cpuQuestion = [/^(uname -m|arch)$/, /^dpkg --print-architecture$/, /^apk --print-arch$/].findIndex((each) =>
    each.test(line),
  )
  if (cpuQuestion >= 0 || /^(lscpu|getconf LONG_BIT|uname -[ap])|\/proc\/cpuinfo/.test(line)) {
    shell.asksForCpu = true
    if (cpuQuestion < 0) return undefined
    const { architecture, variant } = normalizePlatform(shell.image.platform)
    return printing(
      cpuNames[architecture === 'arm' ? `arm/${variant ?? 'v7'}` : architecture]?.[cpuQuestion] ?? unknown,
    )
  }
  const { options, operands } = readOptions(args)
  const [first = '', second] = operands
  switch (name) {
    case 'uname':
      return /^uname( -s)?$/.test(line) && shell.image.platform.os === 'linux' ? printing('Linux') : undefined
    case 'dirname':
      return printing(isKnown(baseNameOf(first)) ? posix.dirname(first).replace(/(?<=.)\/+$/, '') : unknown)
    case 'basename':
      return printing(isKnown(baseNameOf(first)) ? posix.basename(first, second) || first.slice(0, 1) : unknown)
    case 'readlink':
    case 'realpath':
      return readLink(scope, absolute(state.folder, first), name === 'realpath' || options.size > 0)
    case 'ls':
      return /^ls -l?dl? /.test(line) ? listLink(scope, first) : undefined
    case 'expr':
      return args[1] === ':' && args.length === 3 ? matchOfExpr(args[0] ?? '', args[2] ?? '') : undefined
    case 'which':
      return findCommand(scope, first)
    case 'mktemp':
      return operands.length === 0 ? printing(`/tmp/tmp.${unknown}`) : undefined
    case 'whoami':
      return printing(userNameOf(scope))
    case 'id':
      return identify(scope, [...options.keys()].sort().join(''), operands[0])
    default:
      return undefined
  }
}

/** For `command -v`, `type` and `which`. */
export function findCommand(scope: Scope, name: string): Outcome {
  const { shell, state } = scope
  const { image } = shell
  const environment = new Map([['PATH', variableText(scope, 'PATH') ?? '']])
  const call = { ...shell.call, environment, folder: state.folder, followsUnreadCode: state.followsUnreadCode }
  if (!isKnown(name)) return unknownOutcome
  const found = locate(image, name, call)
  if (found.kind === 'file' && !denialOf(found, accessUserOf(call), 'execute')) return printing(found.place)
  noteSought(shell, name, placesOf(name, call))
  const mayBeThere = (place: string): boolean => isKnown(place) && image.changes.mayHaveChanged(place)
  if (image.lacksBase || placesOf(name, call).some(mayBeThere)) return unknownOutcome
  return { succeeded: false, output: '' }
}

function readLink({ shell: { image } }: Scope, path: string, followsAll: boolean): Outcome {
  if (!isKnown(path) || path.startsWith('/proc/') || image.changes.mayHaveTouched(path)) return unknownOutcome
  const target = followsAll ? image.files.lookUp(path).path : image.files.linkTarget(path)
  return target === undefined ? { succeeded: false, output: '' } : printing(target)
}

/** The launchers of Java apps follow links with `ls -ld` and `expr`. */
function listLink({ shell, state }: Scope, name: string): Outcome | undefined {
  const path = absolute(state.folder, name)
  const target = isKnown(path) ? shell.image.files.linkTarget(path) : undefined
  return target === undefined ? undefined : printing(`${unknown} ${name} -> ${target}`)
}

function matchOfExpr(text: string, expression: string): Outcome | undefined {
  if (expression === '.*-> \\(.*\\)$' && text.includes('-> ')) return printing(text.slice(text.lastIndexOf('-> ') + 3))
  if (!isKnown(text) || !['/.*', '.*/.*'].includes(expression)) return undefined
  return { succeeded: expression === '/.*' ? text.startsWith('/') : text.includes('/'), output: unknown }
}

function userNameOf({ shell }: Scope): string {
  const { uid, isGuessed } = shell.call.user
  if (uid === 0) return 'root'
  return (!isGuessed && accountsIn(shell.image, 'passwd').find(({ id }) => id === uid)?.name) || unknown
}

function identify(scope: Scope, flags: string, name: string | undefined): Outcome | undefined {
  const { image, call } = scope.shell
  if (name === undefined) {
    const [gid = unknown] = call.user.groups
    const answer = new Map([
      ['u', call.user.uid],
      ['g', gid],
      ['nu', userNameOf(scope)],
    ]).get(flags)
    return printing(String(answer ?? unknown))
  }
  const account = accountsIn(image, 'passwd').find((each) => each.name === name)
  return account && printing(flags === 'u' ? String(account.id) : unknown)
}
