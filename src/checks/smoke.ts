import { throwAny } from '../base/errors.ts'
import { itemize, shorten } from '../base/text.ts'
import { platformNameOf } from '../graph/source.ts'
import { nextVariantOf } from '../smoke/cpus.ts'
import { describeEnding, describeWork } from '../smoke/describe.ts'
import type { Run } from '../smoke/run.ts'
import { repeatLine, withoutSecrets } from '../smoke/run-arguments.ts'
import { wantsSmokeTest } from '../smoke/settings.ts'
import type { JudgedRun } from '../smoke/smoke-test.ts'
import { type Seen, type SmokeRule, verdicts } from '../smoke/verdict.ts'
import type { Observation, Rule } from './rule.ts'
import { describeImage } from './starting.ts'

const shownLines = 12

function smokeRule(name: SmokeRule, description: string): Rule {
  return {
    name,
    level: 'error',
    needs: 'engine',
    isAboutStart: true,
    description,
    isImplied: wantsSmokeTest,
    applies: wantsSmokeTest,
    async *run({ isPartial }, _policy, context) {
      const { runs, unsupported, skipped, failures } = await context.smokeTest()
      for (const judged of runs) {
        const row = judged.seen === 'sound' ? undefined : verdicts[judged.seen]
        const level = judged.witness ? 'error' : row?.level
        // The job that completes a `join` has the other platforms and the tags to compare with.
        if (row?.rule === name && level && !(isPartial && level !== 'error')) yield observationOf(judged, level)
      }
      for (const image of [...skipped, ...unsupported.map(({ entry }) => entry)])
        yield { unreached: platformNameOf(image) ?? '' }
      // Only an emulator can be an older CPU.
      for (const { run } of name === 'needs-newer-cpu' ? runs : [])
        if (!run.cpu.model) yield { unreached: platformNameOf(run.image.entry) ?? '', isExempt: true }
      for (const { entry } of name === 'failed-start' ? unsupported : []) {
        const message = `${describeImage(entry)} was not started, because the container engine on this machine cannot run that platform.`
        yield {
          platform: platformNameOf(entry),
          atMost: 'notice',
          message,
          remedy: 'Test it on a runner of its own platform, between `defer-tags` and `finish`.',
        }
      }
      throwAny(failures)
    },
  }
}

export const failedStart = smokeRule(
  'failed-start',
  'with `smoke-test` or `smoke-commands`, an image is started and fails',
)

export const needsNewerCpu = smokeRule(
  'needs-newer-cpu',
  "an emulated image dies of an illegal instruction on its platform's oldest CPU, and not on the newest",
)

function observationOf({ run, seen, witness }: JudgedRun, level: NonNullable<Observation['atMost']>): Observation {
  const { entry } = run.image
  const start = `${describeImage(entry)} was started ${describeWork(run)} ${run.cpu.description}, and ${describeEnding(run)}.`
  const comparison =
    witness &&
    `${describeImage(witness.image.entry)} ${describeEnding(witness)}${seen === 'fault while up' ? ', and shows no such fault' : ''}.`
  const sentences = [start, explanations[seen], comparison, outputOf(run, seen, witness !== undefined)]
  const toRepeat = entry.source.store.repository
    ? 'To repeat the start:'
    : 'To repeat the start, load the image and run:'
  return {
    platform: platformNameOf(entry),
    atMost: level,
    message: sentences.filter(Boolean).join(' '),
    remedy: `${remedyFor(run, seen, witness !== undefined)} ${toRepeat}\n  ${repeatLine(run)}`,
  }
}

const explanations: Partial<Record<Seen, string>> = {
  'needs a newer CPU': "On the emulator's newest CPU it meets no illegal instruction.",
  'fault while up': 'But its output shows that a program in it has failed.',
}

function outputOf({ output, fault, command }: Run, seen: Seen, followsWitness: boolean): string {
  const last = output.all.split('\n').filter(Boolean).slice(-shownLines)
  // A stack trace may have pushed the cause out of the last lines.
  const isCauseHidden = fault !== undefined && !last.includes(fault) && seen !== 'failure'
  const lines = [...(isCauseHidden ? [fault, '…'] : []), ...last].map((line) =>
    shorten(withoutSecrets(line, command), 250),
  )
  if (lines.length === 0) return `${followsWitness ? 'The failed image' : 'It'} printed nothing.`
  return `${followsWitness ? 'The last output of the failed image' : 'Its last output'}:${itemize(lines)}`
}

function remedyFor(run: Run, seen: Seen, hasWitness: boolean): string {
  if (seen === 'needs a newer CPU')
    return `Build it for the oldest CPU of its platform, or publish it as ${nextVariantOf(run.image.platform)} or a later variant. If all your users have newer CPUs, set \`rules: needs-newer-cpu=warning\`.`
  if (seen === 'failed command')
    return run.ending === 'out of time'
      ? 'Each of `smoke-commands` must end by itself. If it only needs longer, raise `smoke-time`.'
      : 'Correct the image, or that line of `smoke-commands`.'
  if (seen === 'nothing to start') return 'It has no entrypoint or command. Name a program of it in `smoke-commands`.'
  if (seen === 'undecided')
    return 'That may be due to this machine. Test it on one that suits it, between `defer-tags` and `finish`.'
  if (seen === 'failure' && !hasWitness)
    return 'No other platform and no earlier release starts any better, so it may only lack a setting. To test it, give `smoke-commands` a command that needs none, such as --version.'
  if (seen === 'emulated crash' && !hasWitness)
    return 'qemu also crashes on sound programs. Start it once on a real machine of its platform to be sure.'
  const ifMeant = hasWitness
    ? ' If it is meant to need a setting now, use `smoke-commands` in place of `smoke-test`.'
    : ''
  return `Correct what its output shows, and build it again.${ifMeant}`
}
