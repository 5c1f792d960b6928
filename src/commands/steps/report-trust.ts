import { hasCode } from '../../base/errors.ts'
import { shortDigest } from '../../oci/digest.ts'
import { titleOf } from '../../graph/source.ts'
import { describeEndorsement, trustBlocks } from '../../report/trust-report.ts'
import type { Assessment } from '../../trust/assess.ts'
import { attribute } from '../../trust/attribution.ts'
import type { Examiner } from '../../trust/examiner.ts'
import type { Context } from '../context.ts'

/** Logs who vouches for each image, and adds that to the summary, with how it was built. */
export async function reportTrust(
  assessments: readonly Assessment[],
  examiner: Examiner,
  { log, outcome }: Context,
): Promise<void> {
  const attributions = await Promise.all(
    assessments.map((assessment) =>
      attribute(assessment, ({ source, descriptor }) => examiner.vouchers(source.store, descriptor)),
    ),
  )
  for (const { entry, endorsement } of attributions.flat()) {
    const [signature] = endorsement?.signatures ?? []
    if (!signature) continue
    const signer = signature.key ?? signature.signer?.identity
    log.info(`Trusted ${titleOf(entry)} of ${entry.source.label}: ${describeEndorsement(endorsement)}, by ${signer}`)
  }
  outcome.appendix.push(...trustBlocks(attributions.flat()))
}
