import { posix } from 'node:path'
import { quote } from '../base/text.ts'
import { root } from '../rootfs/accounts.ts'
import { denialOf, type FoundFile, type LookUp } from '../rootfs/file-system.ts'
import { fitOf } from '../rootfs/fit.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { fitFlaw } from './cpu-fit.ts'
import { type Excuse, type Flaw, unknownProgram } from './facts.ts'
import type { Lack } from './file-changes.ts'
import { accessUserOf, childCall, type Invocation, programTitle, type Start, searchPathOf } from './invocation.ts'
import { absolute, commandOf, type TracedImage } from './traced-image.ts'
import { areEqual, isKnown, withEllipses } from './unknown.ts'

type Searcher = Pick<Invocation, 'environment' | 'folder' | 'user' | 'followsUnreadCode'>

/** Where a command may be, in order. */
export function placesOf(name: string, call: Searcher): string[] {
  if (name.includes('/')) return [absolute(call.folder, name)]
  return searchPathOf(call)
    .split(':')
    .map((folder) => `${absolute(call.folder, folder)}/${name}`)
}

/** Whether a command may be somewhere that `placesOf` does not show. */
function isSearchUnknown(name: string, call: Searcher): boolean {
  return (!name.includes('/') && call.followsUnreadCode) || !placesOf(name, call).every(isKnown)
}

/** Where a script has made the place unknown, any program of that name that fits what is known may be meant. */
function guessedPlaces(image: TracedImage, name: string, call: Searcher): string[] {
  if (!isSearchUnknown(name, call)) return []
  const named = image.pathsNamed(baseNameOf(name))
  if (!name.includes('/')) return named.filter((path) => /\/(s?bin|command)\/[^/]+$/.test(path))
  const pattern = posix.normalize(absolute(call.folder, name))
  return named.filter((path) => areEqual(pattern, path) !== false)
}

/** As runtimes and shells do, the search of PATH passes over what cannot be run. `place` is where it was found. */
export function locate(image: TracedImage, name: string, call: Searcher): LookUp & { place: string } {
  const { files, changes, platform } = image
  const lookUp = (place: string): LookUp & { place: string } => ({
    ...(changes.originalOf(place) ?? files.lookUp(place)),
    place,
  })
  const isRunnable = (found: LookUp): boolean =>
    found.kind === 'file' && !denialOf(found, accessUserOf(call), 'execute')
  const lookUps = placesOf(name, call).filter(isKnown).map(lookUp)
  const nearest =
    lookUps.find(isRunnable) ??
    lookUps.find(({ kind }) => kind !== 'absent' && (kind !== 'directory' || name.includes('/')))
  if (nearest) return nearest
  const runnable = guessedPlaces(image, name, call).map(lookUp).filter(isRunnable)
  const fitting = runnable.find(
    (found) => found.kind === 'file' && (!found.file.binary || fitOf(found.file.binary, platform) !== 'foreign'),
  )
  return fitting ?? runnable[0] ?? { kind: 'absent', path: name, place: name }
}

/** Why a file may be in order when the image runs, although it is not in the layers. It would do at any of `places`. */
export function excuseFor(image: TracedImage, start: Start, lack: Lack, places: readonly string[]): Excuse | undefined {
  const isAbsent = lack !== 'content' && lack !== 'permission'
  if (isAbsent && image.lacksBase) return { text: 'the base image may have it', isExact: true }
  const known = places.filter(isKnown)
  const mounted = known.filter((place) => image.isMounted(image.files.lookUp(place).path))
  // A volume that is one of many folders on PATH is weak evidence. One on a library path was put there on purpose.
  const ofVolume = { text: 'a volume may supply it', isExact: lack === 'library' || mounted.length === known.length }
  if (mounted.length > 0 && ofVolume.isExact) return ofVolume
  return image.changes.excuseFor(lack, places, start.changeCount) ?? (mounted.length > 0 ? ofVolume : undefined)
}

/** The file that a program's name leads to, if it can be used. Otherwise the program gets a flaw that says why not. */
export function openProgram(
  image: TracedImage,
  start: Start,
  action: 'execute' | 'read' = 'execute',
): (FoundFile & { place: string }) | undefined {
  const { role, words } = start.call
  const [name = ''] = words
  const found = locate(image, name, start.call)
  const fail = (lack: Lack, text: string, remedy: string): undefined => {
    const excuse = excuseFor(image, start, lack, [found.path]) ?? excuseFor(image, start, lack, [found.place])
    start.flaws.push({ kind: 'unusable', text, remedy, path: found.path, excuse })
  }
  if (found.kind === 'absent') return void start.flaws.push(absence(image, start))
  if (found.kind === 'broken-link')
    return fail(
      'file',
      `the ${role} ${name} is a broken link, which ends at ${found.path}`,
      'Copy what the link leads to as well.',
    )
  if (found.kind !== 'file')
    return fail(
      'content',
      `the ${role} ${name} is a folder`,
      'Name the program inside it. `COPY` of a folder gives a folder.',
    )
  start.found = found
  const title = programTitle(role, name, found)
  if (found.file.isEmpty && action === 'execute' && !isHook(image, start.call))
    return fail('content', `${title} is empty`, 'Check the step that builds or downloads it.')
  const user = accessUserOf(start.call)
  const unreadable = found.file.binary ? undefined : denialOf(found, user, 'read')
  const denial = denialOf(found, user, action) ?? unreadable
  if (!denial) return found
  const remedy = 'Set the mode in the image, as `COPY --chmod=755` does. Artifacts of a workflow lose the execute bit.'
  // containerd, and Docker from 24 on, keep CAP_DAC_OVERRIDE up to the first exec: https://github.com/moby/moby/pull/45511
  if (start.call.startedBy === 'runtime' && !unreadable && !denialOf(found, root, action)) {
    const text = `${title} ${denial}, so Podman and Docker before 24 refuse it`
    start.flaws.push({ kind: 'closed', text, remedy, path: found.path })
    return found
  }
  if (image.changes.excuseFor('permission', [found.path, found.place], start.changeCount)?.isExact) return found
  fail('permission', `${title} ${denial}`, remedy)
  // A file for another CPU has two faults, and correcting this one would only show the other.
  const misfit = found.file.binary && fitFlaw(title, found, found.file.binary, image.platform)
  if (misfit) start.flaws.push(misfit)
  return undefined
}

/** A shell runs an empty file as a script that does nothing. That is a fault only in the program that the image is for. */
function isHook({ config }: TracedImage, { startedBy, words: [name = ''] }: Invocation): boolean {
  return startedBy === 'shell' && !commandOf(config).words.some((word) => word.split(/\s+/).includes(name))
}

function absence(image: TracedImage, start: Start): Flaw {
  const { call } = start
  const { role, script } = call
  const [name = ''] = call.words
  const text = `the ${role} ${quote(withEllipses(name))}${script ? ` of ${script.path}` : ''} is not ${name.includes('/') ? 'in the image' : 'on its PATH'}`
  const remedy = /\s/.test(name)
    ? 'The whole text, with its spaces, is read as the name of one program. Give each argument as a separate item.'
    : 'Check the path, and that the build installs it for this platform.'
  const ofUnknownPath = {
    text: 'the script finds it in a way that cannot be followed',
    isExact: false,
  }
  const excuse =
    excuseFor(image, start, 'file', placesOf(name, call)) ??
    (mayBeElsewhere(image, name, call) ? ofUnknownPath : undefined)
  // Nobody mounts an interpreter.
  return { kind: role === 'interpreter' ? 'unusable' : 'absent', text, remedy, excuse }
}

/**
 * The file that a shell or execline is told to read. It needs no execute bit. Behind a `#!` line it is the script that
 * has been opened already.
 */
export function openScript(
  image: TracedImage,
  reader: Start,
  name: string,
): { start: Start; found: FoundFile } | undefined {
  const { call } = reader
  const here = absolute(call.folder, name)
  const isFromShebang = call.role === 'interpreter' && locate(image, here, call).path === call.script?.path
  if (isFromShebang && call.script) return { start: reader, found: call.script }
  const isOnPath =
    !name.includes('/') && isKnown(here) && !image.files.find(here) && locate(image, name, call).kind === 'file'
  const script = image.add(reader, {
    ...childCall(reader, [isOnPath || name.includes('/') ? name : `./${name}`]),
    role: 'script',
  })
  if (isKnown(here)) {
    const found = openProgram(image, script, 'read')
    return found && { start: script, found }
  }
  script.flaws.push(
    unknownProgram(`the script ${withEllipses(name)} is named by a value that is known only when it runs`),
  )
  return undefined
}

/** Whether the script may have a command that was not found, because a part of it was not followed exactly. */
function mayBeElsewhere(image: TracedImage, name: string, call: Invocation): boolean {
  const looksLikeFunction = call.startedBy === 'shell' && /^_\w+$|::/.test(name)
  return (
    looksLikeFunction ||
    isSearchUnknown(name, call) ||
    placesOf(name, call).some((place) => image.assumedPresent.has(place))
  )
}
