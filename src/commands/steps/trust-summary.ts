import { compareText, uniqueBy } from '../../base/collections.ts'
import { hasCode } from '../../base/errors.ts'
import type { Subject } from '../../checks/rule.ts'
import { titleOf } from '../../graph/source.ts'
import { type Block, prose } from '../../report/document.ts'
import { describeEndorsement, trustBlocks } from '../../report/trust-report.ts'
import { type Assessment, assessTaken } from '../../trust/assess.ts'
import { type Attribution, attribute } from '../../trust/attribution.ts'
import { examinerOf, type SignatureExaminer } from '../../trust/examiner.ts'
import type { TrustSettings } from '../../trust/signer.ts'
import type { Context, Outcome } from '../context.ts'

/** For a subject that the rule `untrusted` has judged, so that nothing is verified again. */
export async function summarizeSubject(subject: Subject, settings: TrustSettings, context: Context): Promise<Block[]> {
  const examiner = await examinerOf(settings, context)
  const assessments = await assessTaken(subject.taken, subject.sources, examiner)
  const attributions = await attributeAll(assessments, examiner, context)
  const isNewIndex = !subject.sources.some(
    ({ root, built }) => built || root.descriptor.digest === subject.root.descriptor.digest,
  )
  const note = "A signature on a source's index stays with that index. The new index needs one of its own."
  const staysBehind = isNewIndex && attributions.some(({ endorsement }) => endorsement?.through === 'index')
  return [...trustBlocks(attributions), ...(staysBehind ? [{ paragraph: prose(note) }] : [])]
}

const shown = new WeakMap<Outcome, { attributions: Attribution[]; blocks: Block[] }>()

/** A command may verify many sources, one by one. The summary has one section for all. */
export async function summarizeSource(
  assessment: Assessment,
  examiner: SignatureExaminer,
  context: Context,
): Promise<void> {
  const { outcome } = context
  const added = await attributeAll([assessment], examiner, context)
  const before = shown.get(outcome)
  const attributions = uniqueBy(
    [...(before?.attributions ?? []), ...added],
    ({ entry }) => `${entry.source.label} ${entry.descriptor.digest}`,
  ).sort((a, b) => compareText(a.entry.source.label, b.entry.source.label))
  const blocks = trustBlocks(attributions)
  shown.set(outcome, { attributions, blocks })
  outcome.appendix = [...outcome.appendix.filter((block) => !before?.blocks.includes(block)), ...blocks]
}

async function attributeAll(
  assessments: readonly Assessment[],
  examiner: SignatureExaminer,
  { log }: Context,
): Promise<Attribution[]> {
  const attributed = assessments.map((assessment) =>
    attribute(assessment, {
      signaturesOn: ({ source, descriptor }) => examiner.vouchers(source.store, descriptor),
      // No decision rests on provenance.
      onFailure(error) {
        if (!hasCode(error, 'unavailable', 'denied', 'refused')) throw error
        log.warning(`The summary cannot say how an image was built. ${error.message}`)
      },
    }),
  )
  const attributions = (await Promise.all(attributed)).flat()
  for (const { entry, endorsement } of attributions) {
    const [signature] = endorsement?.signatures ?? []
    if (!signature) continue
    const signer = signature.key ?? signature.signer?.identity
    const how = describeEndorsement(endorsement?.through, signature.subject)
    log.info(`Trusted ${titleOf(entry)} of ${entry.source.label}: ${how} (${signer})`)
  }
  return attributions
}
