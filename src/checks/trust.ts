import { wantsTrust } from '../trust/signer.ts'
import type { Rule } from './rule.ts'

export const untrusted: Rule = {
  name: 'untrusted',
  level: 'error',
  description: 'no signer vouches for a source',
  applies: wantsTrust,
  async run({ root, isPublished, taken, sources }, policy, workspace) {
    const { assessTaken, examinerOf, objectionsTo, unsignedAnnotations } = await import('../trust/verification.ts')
    const assessments = await assessTaken(taken, sources, await examinerOf(policy, workspace))
    const doubts = isPublished ? [] : assessments.flatMap((assessment) => unsignedAnnotations(assessment, root))
    return [...assessments.flatMap(objectionsTo), ...doubts.map((doubt) => ({ ...doubt, atMost: 'warning' as const }))]
  },
}
