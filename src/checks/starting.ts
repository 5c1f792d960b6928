import { compareText, groupBy, uniqueBy } from '../base/collections.ts'
import { throwAny } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { runnableIn } from '../graph/companions.ts'
import { isContainerImage } from '../graph/read.ts'
import { type Defect, type Entry, imagesIn, platformNameOf, titleOf } from '../graph/source.ts'
import type { EntrypointScan } from '../startup/image-tracer.ts'
import { newTrace, type StartProblem } from '../startup/trace.ts'
import { ceilingOf, type Policy, readsLayersFor } from './policy.ts'
import type { Observation, Rule, RuleContext } from './rule.ts'

export const cannotStart: Rule = {
  name: 'cannot-start',
  level: 'error',
  description:
    'the entrypoint, its interpreter or loader, or an item of `require-programs` is absent, empty or not executable; or `USER` is unknown',
  applies: (policy, { entries }) =>
    readsLayersFor('cannot-start', policy) ||
    (ceilingOf('cannot-start', policy) !== 'off' && entries.some(startsFromBase)),
  async *run({ entries }, policy, context) {
    const scanned = await scansOf(
      readsLayersFor('cannot-start', policy) ? entries : entries.filter(({ source }) => source.origin.kind === 'build'),
      context,
    )
    for (const { image, scan } of scanned) {
      const problems = problemsOf('cannot-start', image, scan).flatMap((problem) =>
        compareAbsence(problem, scanned, policy),
      )
      yield* observationsOf(image, problems)
    }
    throwFailures(scanned)
  },
}

export const missingLibrary: Rule = {
  name: 'missing-library',
  level: 'error',
  description: 'a program that starts needs a shared library, or a symbol version, that the image lacks',
  applies: (policy) => readsLayersFor('missing-library', policy),
  async *run({ entries }, _policy, context) {
    const scanned = await scansOf(entries, context)
    for (const { image, scan } of scanned) yield* observationsOf(image, problemsOf('missing-library', image, scan))
    throwFailures(scanned)
  },
}

export const wrongBinary: Rule = {
  name: 'wrong-binary',
  level: 'error',
  description:
    'a program, shell, Node addon or Python module is built for a CPU or variant that this platform cannot run',
  applies: (policy, { entries }) =>
    readsLayersFor('wrong-binary', policy) || imagesIn(entries).some(({ source }) => source.origin.kind === 'build'),
  async *run({ entries }, policy, context) {
    // What `build` has added was examined as it went in, which needed no download.
    for (const image of imagesIn(entries))
      for (const defect of defectsOf(image)) yield { ...defect, platform: platformNameOf(image) }
    if (!readsLayersFor('wrong-binary', policy)) return
    const scanned = await scansOf(entries, context)
    for (const { image, scan } of scanned) {
      yield* observationsOf(image, problemsOf('wrong-binary', image, scan))
      const unknowns = scan?.unknowns ?? ['its config cannot be read, or names no platform']
      // Where it is known not to start, what else is unknown adds nothing.
      if (unknowns.length === 0 || scan?.problems.some(({ level, absent }) => level === 'error' && !absent)) continue
      yield {
        platform: platformNameOf(image),
        atMost: 'notice',
        message: `The check cannot tell whether ${describeImage(image)} will start:${itemize([...new Set(unknowns)])}`,
        remedy: 'Run it once on its platform to be sure.',
      }
    }
    throwFailures(scanned)
  },
}

export interface ScannedImage {
  readonly image: Entry
  /** Absent where the image's config or platform rules the question out. */
  readonly scan: EntrypointScan | undefined
}

/** An artifact starts nothing, and a manifest that cannot be read is for other rules to report. */
export function scansOf(entries: readonly Entry[], context: RuleContext): Promise<ScannedImage[]> {
  const images = runnableIn(entries).filter(({ manifest }) => isContainerImage(manifest))
  return Promise.all(
    images.map(async (image) => ({
      image,
      scan: await context
        .scanEntrypoint(image)
        .catch((failure: unknown) => ({ ...newTrace(), diffIds: new Map(), failure })),
    })),
  )
}

export function throwFailures(scanned: readonly ScannedImage[]): void {
  throwAny(scanned.flatMap(({ scan }) => (scan?.failure ? [scan.failure] : [])))
}

function startsFromBase({ source: { origin } }: Entry): boolean {
  return origin.kind === 'build' && origin.startsFromBase
}

function defectsOf({ source: { origin } }: Entry): readonly Defect[] {
  return origin.kind === 'build' ? origin.defects : []
}

function problemsOf(rule: StartProblem['rule'], image: Entry, scan: EntrypointScan | undefined): StartProblem[] {
  const reported = new Set<string | undefined>(defectsOf(image).flatMap(({ paths }) => paths))
  const own = (scan?.problems ?? []).filter((problem) => problem.rule === rule && !reported.has(problem.path))
  // The shell is often the entrypoint's interpreter too. Sorting keeps the worse of two problems with one file.
  const sorted = own.toSorted((a, b) => compareText(a.level, b.level))
  return uniqueBy(
    sorted,
    ({ path, text, isRequired }) => `${rule === 'wrong-binary' ? (path ?? text) : text} ${isRequired === true}`,
  )
}

/** A command that no platform has may come from a mount, or be overridden. One that another platform has was meant to be here. */
function compareAbsence(problem: StartProblem, scanned: readonly ScannedImage[], { rules }: Policy): StartProblem[] {
  const { absent, level } = problem
  if (absent === undefined || scanned.some(({ scan }) => scan?.files.has(absent))) return [problem]
  if (level !== 'error') return []
  if (rules.get('cannot-start') === 'error') return [problem]
  const remedy = `It is missing on every platform, so you may intend to mount it or to override the command at run time. ${problem.remedy}`
  return [{ ...problem, level: 'warning', remedy }]
}

function describeImage(image: Entry): string {
  return `${image.descriptor.platform ? titleOf(image) : 'an image'} of ${image.source.label}`
}

/** One for all that is sure, and one for all that is likely. */
function observationsOf(image: Entry, problems: readonly StartProblem[]): Observation[] {
  return [...groupBy(problems, ({ level, isRequired }) => `${level} ${isRequired === true}`).values()].map((alike) => {
    const [{ level, isRequired, rule }] = alike
    const verdict = isRequired ? 'cannot run all of `require-programs`' : leads[rule][level]
    return {
      platform: platformNameOf(image),
      atMost: level,
      isAskedFor: isRequired,
      message: `${describeImage(image)} ${verdict}:${itemize(alike.map(({ text }) => text))}`,
      remedy: [...new Set(alike.map(({ remedy }) => remedy))].join(' '),
    }
  })
}

const leads = {
  'cannot-start': { error: 'will not start', warning: 'may not start' },
  'missing-library': { error: 'will not start', warning: 'may not start' },
  'wrong-binary': {
    error: 'holds code that this platform cannot run',
    warning: 'holds code that may not run on this platform',
  },
} as const
