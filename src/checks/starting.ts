import { compareText, groupBy, uniqueBy } from '../base/collections.ts'
import { throwAny } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { type Defect, type Entry, imagesIn, platformNameOf, titleOf } from '../graph/source.ts'
import { wantsSmokeTest } from '../smoke/settings.ts'
import { undecided } from '../startup/facts.ts'
import { type JudgedFault, judge, type StartRule } from '../startup/verdict.ts'
import type { Policy } from './policy.ts'
import type { Observation, ReadImage, Rule, RuleContext, Unreached } from './rule.ts'

/** What the three rules on starting share. `build` has the layers that it adds at hand, so it always runs them. */
const startRule = {
  level: 'error',
  needs: 'layers',
  isAboutStart: true,
  // A start alone would pass amd64 code in an arm64 image, because an amd64 machine simply runs it.
  isImplied: (policy) => policy.requirePrograms.length > 0 || wantsSmokeTest(policy),
  isAtHand: ({ entries }) => imagesIn(entries).some(({ source }) => source.origin.kind === 'build'),
} satisfies Partial<Rule>

export const wrongBinary: Rule = {
  ...startRule,
  name: 'wrong-binary',
  description:
    'a program, service, shell, Node addon or Python module is built for a CPU or variant that this platform cannot run',
  async *run({ entries }, policy, context) {
    for (const image of imagesIn(entries))
      for (const defect of defectsOf(image)) yield { ...defect, platform: platformNameOf(image) }
    const judged = await judgedImages(policy, context)
    for (const { image, faults } of judged) {
      yield* observationsOf('wrong-binary', image, faults)
      if (context.readsLayers) yield* noticeOn(image, faults, policy)
    }
    throwFailures(judged)
  },
}

export const cannotStart: Rule = {
  ...startRule,
  name: 'cannot-start',
  follows: wrongBinary.name,
  description:
    'the main program, a service, their interpreter, script or loader, or an item of `require-programs` is absent, empty or not executable; or `USER` is unknown',
  async *run(_checkTarget, policy, context) {
    const judged = await judgedImages(policy, context)
    for (const { image, faults } of judged) {
      yield* observationsOf('cannot-start', image, faults)
      if (faults.some(({ kind }) => kind === 'unknown program')) yield* unreached(image)
    }
    throwFailures(judged)
  },
}

export const missingLibrary: Rule = {
  ...startRule,
  name: 'missing-library',
  follows: wrongBinary.name,
  description: 'a program that starts needs a shared library, or a symbol version, that the image lacks',
  async *run(_checkTarget, policy, context) {
    const judged = await judgedImages(policy, context)
    for (const { image, faults, reading } of judged) {
      yield* observationsOf('missing-library', image, faults)
      const isCutShort = faults.some(endsBeforeLibraries) || reading?.trace.chain.length === 0
      if (isCutShort || !reading || (!context.readsLayers && hasBase(image))) yield* unreached(image)
    }
    throwFailures(judged)
  },
}

export interface JudgedImage extends ReadImage {
  readonly faults: readonly JudgedFault[]
}

/** Each image beside the other platforms, which show what is meant to be there. */
export async function judgedImages({ rules, requirePrograms }: Policy, context: RuleContext): Promise<JudgedImage[]> {
  const images = await context.readImages()
  const demands = { needsMainProgram: rules.get('cannot-start') === 'error', namesPrograms: requirePrograms.length > 0 }
  const unreadable = { ...undecided('its config cannot be read, or names no platform'), standing: 'main' } as const
  return images.map(({ image, reading }) => {
    if (!reading) return { image, reading, faults: [{ ...unreadable, rule: 'wrong-binary', level: 'notice' }] }
    const others = images.flatMap((other) => (other.image === image || !other.reading ? [] : [other.reading.trace]))
    const reported = new Set<string | undefined>(defectsOf(image).flatMap(({ paths }) => paths))
    return { image, reading, faults: judge(reading.trace, others, demands).filter(({ path }) => !reported.has(path)) }
  })
}

export function throwFailures(images: readonly ReadImage[]): void {
  throwAny(images.flatMap(({ reading }) => (reading?.failure ? [reading.failure] : [])))
}

function defectsOf({ source: { origin } }: Entry): readonly Defect[] {
  return origin.kind === 'build' ? origin.defects : []
}

function hasBase({ source: { origin } }: Entry): boolean {
  return origin.kind === 'build' && origin.base !== undefined
}

function endsBeforeLibraries({ kind, standing, program }: JudgedFault): boolean {
  if (standing !== 'main' && standing !== 'service') return false
  return kind === 'undecided' || (program !== undefined && /^(absent|unusable|foreign|unknown program)$/.test(kind))
}

function unreached(image: Entry): Unreached[] {
  const platform = platformNameOf(image)
  return platform ? [{ unreached: platform }] : []
}

export function describeImage(image: Entry): string {
  return `${image.descriptor.platform ? titleOf(image) : 'an image'} of ${image.source.label}`
}

const leads = {
  'cannot-start': { error: 'will not start', warning: 'may not start' },
  'missing-library': { error: 'will not start', warning: 'may not start' },
  'wrong-binary': {
    error: 'holds code that this platform cannot run',
    warning: 'holds code that may not run on this platform',
  },
} as const

/** One for the errors and one for the warnings, and the same for `require-programs`. */
function observationsOf(rule: StartRule, image: Entry, all: readonly JudgedFault[]): Observation[] {
  // The shell is often the entrypoint's interpreter too. Sorting keeps the worse of two faults of one file.
  const sorted = all
    .filter((fault) => fault.rule === rule && fault.level !== 'notice')
    .sort((a, b) => compareText(a.level, b.level))
  const faults = uniqueBy(
    sorted,
    ({ path, text, isRequired }) => `${rule === 'wrong-binary' ? (path ?? text) : text} ${isRequired === true}`,
  )
  return [...groupBy(faults, ({ level, isRequired }) => `${level} ${isRequired === true}`).values()].map((alike) => {
    const [{ level, isRequired }] = alike
    const lead = isRequired
      ? 'cannot run all of `require-programs`'
      : leads[rule][level === 'error' ? level : 'warning']
    return {
      platform: platformNameOf(image),
      atMost: level,
      isAskedFor: isRequired,
      message: `${describeImage(image)} ${lead}:${itemize(alike.map(({ text }) => text))}`,
      remedy: [...new Set(alike.map(({ remedy }) => remedy))].join(' '),
    }
  })
}

/** Where an image is known not to start, what else is unknown adds nothing. */
function noticeOn(image: Entry, faults: readonly JudgedFault[], policy: Policy): Observation[] {
  const notices = faults.filter(({ level }) => level === 'notice')
  if (notices.length === 0 || faults.some(({ level }) => level === 'error')) return []
  const ofRealStart = wantsSmokeTest(policy) ? 'The smoke test shows more.' : 'Set `smoke-test: true` to start it.'
  const lacksMainProgram = notices.some(({ kind }) => kind === 'unknown program')
  return [
    {
      platform: platformNameOf(image),
      atMost: 'notice',
      message: `The check cannot tell whether ${describeImage(image)} will start:${itemize([...new Set(notices.map(({ text }) => text))])}`,
      remedy: lacksMainProgram
        ? 'Name the main program in `require-programs`. It is then checked in full.'
        : ofRealStart,
    },
  ]
}
