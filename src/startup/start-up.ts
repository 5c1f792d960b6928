import { uniqueBy } from '../base/collections.ts'
import { parseVariable, standardPath } from '../oci/environment.ts'
import { withoutCpuNames } from '../rootfs/fit.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { examine } from './examine.ts'
import { type Flaw, type Trace, undecided } from './facts.ts'
import { findForeignFiles } from './foreign-files.ts'
import { type Invocation, lineageOf, type Start, standingOf } from './invocation.ts'
import { shellFlaws } from './loading.ts'
import { packagesWithoutAddon } from './node.ts'
import { absolute, commandOf, type ImageFiles, TracedImage } from './traced-image.ts'
import { imageUser } from './users.ts'
import { keepsFromStarting } from './verdict.ts'

/**
 * Follows what the runtime, the kernel, the shell and the dynamic loader do to start an image as it is, and to start
 * each of `required`. What is found goes into `trace`, also if a layer that cannot be read ends the work early.
 */
export function traceStartUp(imageFiles: ImageFiles, required: readonly string[], trace: Trace): void {
  const image = new TracedImage(imageFiles, trace, examine)
  const add = (flaws: readonly Flaw[]): unknown =>
    trace.faults.push(...flaws.map((flaw) => ({ ...flaw, standing: 'main' as const })))
  const call = firstCall(image)
  const { words, folder } = call
  if (image.files.find(folder))
    add([{ kind: 'unusable', text: `the working directory ${folder} is a file`, remedy: 'Set `WORKDIR` to a folder.' }])
  try {
    if (words[0]) image.follow(undefined, call)
    for (const name of required) image.follow(undefined, { ...call, role: 'required program', words: [name] })
  } finally {
    recordStarts(image)
  }
  for (const name of ['/etc/passwd', ...words.slice(1)])
    recordFile(trace, name, image.files.find(absolute(folder, name)))
  if (!words[0] && !image.files.find('/bin/sh')) add([undecided('it has no entrypoint, command or shell')])
  add(shellFlaws(image))
  // `build` has its own check of the addons that it adds, which knows where each came from.
  if (image.lacksBase) return
  add(findForeignFiles(image))
  add(packagesWithoutAddon(image))
}

function firstCall(image: TracedImage): Invocation {
  const { Env, WorkingDir } = image.config.config ?? {}
  const variables = (Env ?? []).map(parseVariable)
  return {
    ...commandOf(image.config),
    environment: new Map([['PATH', standardPath], ...variables]),
    followsUnreadCode: false,
    folder: absolute('/', WorkingDir ?? ''),
    user: imageUser(image),
    startedBy: 'runtime',
  }
}

/** Turns the tree of programs into plain facts. */
function recordStarts(image: TracedImage): void {
  const { trace } = image
  for (const step of image.changes.supplyingSteps()) trace.supplyingSteps.add(step)
  for (const [name, places] of image.soughtInVain) {
    const excuse = image.changes.excuseFor('file', places, image.changes.count)
    trace.soughtInVain.set(withoutCpuNames(baseNameOf(name)), { name, excuse })
  }
  for (const start of image.starts) {
    const standing = standingOf(start)
    const opened = standing === 'optional' ? [] : (start.load?.() ?? [])
    const [name = ''] = start.call.words
    const program = withoutCpuNames(name)
    const isRequired = lineageOf(start).some(({ call }) => call.role === 'required program')
    trace.faults.push(...start.flaws.map((flaw) => ({ ...flaw, standing, program, isRequired })))
    if (standing === 'optional' || !start.found) continue
    const isMain = standing === 'main' || standing === 'service'
    const isWhole = !start.flaws.some(({ kind }) => keepsFromStarting(kind))
    trace.programs.set(program, { name, isWhole, isMain: isMain || trace.programs.get(program)?.isMain === true })
    if (isMain)
      recordMain(
        trace,
        start,
        opened.map(({ found }) => found.path),
      )
  }
  const faults = uniqueBy(trace.faults.splice(0), (fault) => JSON.stringify(fault))
  trace.faults.push(...faults.filter(({ standing }) => standing !== 'optional'))
}

function recordMain(trace: Trace, { call, found }: Start, [loader, ...libraries]: readonly string[]): void {
  recordFile(trace, call.words[0] ?? '', found)
  if (found) trace.chain.push({ role: call.role, path: found.path })
  if (loader) trace.chain.push({ role: 'dynamic loader', path: loader })
  for (const library of libraries) trace.libraries.add(library)
}

function recordFile({ files }: Trace, name: string, found: Start['found']): void {
  if (found) files.set(withoutCpuNames(name), { name, isEmpty: found.file.isEmpty === true })
}
