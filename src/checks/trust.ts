import { wantsTrust } from '../trust/signer.ts'
import type { Rule } from './rule.ts'

export const untrusted: Rule = {
  name: 'untrusted',
  level: 'error',
  description: 'no signer vouches for a source',
  applies: wantsTrust,
  async run({ taken, sources }, policy, workspace) {
    const { assess, assessTaken, examinerOf, objectionsTo } = await import('../trust/verification.ts')
    const examiner = await examinerOf(policy, workspace)
    // Nobody can have signed what this run has built, so its base is judged.
    const inputs = taken.map((entry) => entry.source.built?.base ?? entry)
    // An index with no entries must not pass for want of anything to judge.
    const assessments =
      taken.length > 0
        ? await assessTaken(inputs, examiner)
        : await Promise.all(sources.map((source) => assess(source, examiner)))
    return assessments.flatMap(objectionsTo)
  },
}
