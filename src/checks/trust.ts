import { wantsTrust } from '../trust/signer.ts'
import type { Rule } from './rule.ts'

export const untrusted: Rule = {
  name: 'untrusted',
  level: 'error',
  description: 'no signer vouches for a source',
  applies: wantsTrust,
  async run({ root, isPublished, taken, sources }, policy, context) {
    const { verifySources, verifierOf, trustViolations, unsignedAnnotations } = await import('../trust/verification.ts')
    const sourceTrusts = await verifySources(taken, sources, await verifierOf(policy, context))
    const warnings = isPublished ? [] : sourceTrusts.flatMap((sourceTrust) => unsignedAnnotations(sourceTrust, root))
    return [
      ...sourceTrusts.flatMap(trustViolations),
      ...warnings.map((warning) => ({ ...warning, atMost: 'warning' as const })),
    ]
  },
}
