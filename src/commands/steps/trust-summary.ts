import { compareText, uniqueBy } from '../../base/collections.ts'
import { hasCode } from '../../base/errors.ts'
import type { CheckTarget } from '../../checks/rule.ts'
import { titleOf } from '../../graph/source.ts'
import { type Block, prose } from '../../report/document.ts'
import { describeEvidence, trustBlocks } from '../../report/trust-report.ts'
import { type ImageTrust, imageTrustsOf } from '../../trust/image-trust.ts'
import type { TrustSettings } from '../../trust/signer.ts'
import { type SourceTrust, verifySources } from '../../trust/source-trust.ts'
import { type SignatureVerifier, verifierOf } from '../../trust/verifier.ts'
import type { CommandContext, Outcome } from '../context.ts'

/** For a subject that the rule `untrusted` has judged, so that nothing is verified again. */
export async function summarizeSubject(
  checkTarget: CheckTarget,
  settings: TrustSettings,
  context: CommandContext,
): Promise<Block[]> {
  const verifier = await verifierOf(settings, context)
  const sourceTrusts = await verifySources(checkTarget.taken, checkTarget.sources, verifier)
  const imageTrusts = await attributeAll(sourceTrusts, verifier, context)
  const isNewIndex = !checkTarget.sources.some(
    ({ root, built }) => built || root.descriptor.digest === checkTarget.root.descriptor.digest,
  )
  const note = "A signature on a source's index stays with that index. The new index needs one of its own."
  const staysBehind = isNewIndex && imageTrusts.some(({ evidence }) => evidence?.through === 'index')
  return [...trustBlocks(imageTrusts), ...(staysBehind ? [{ paragraph: prose(note) }] : [])]
}

const shown = new WeakMap<Outcome, { imageTrusts: ImageTrust[]; blocks: Block[] }>()

/** A command may verify many sources, one by one. The summary has one section for all. */
export async function summarizeSource(
  sourceTrust: SourceTrust,
  verifier: SignatureVerifier,
  context: CommandContext,
): Promise<void> {
  const { outcome } = context
  const added = await attributeAll([sourceTrust], verifier, context)
  const before = shown.get(outcome)
  const imageTrusts = uniqueBy(
    [...(before?.imageTrusts ?? []), ...added],
    ({ entry }) => `${entry.source.label} ${entry.descriptor.digest}`,
  ).sort((a, b) => compareText(a.entry.source.label, b.entry.source.label))
  const blocks = trustBlocks(imageTrusts)
  shown.set(outcome, { imageTrusts, blocks })
  outcome.appendix = [...outcome.appendix.filter((block) => !before?.blocks.includes(block)), ...blocks]
}

async function attributeAll(
  sourceTrusts: readonly SourceTrust[],
  verifier: SignatureVerifier,
  { log }: CommandContext,
): Promise<ImageTrust[]> {
  const attributed = sourceTrusts.map((sourceTrust) =>
    imageTrustsOf(sourceTrust, {
      signaturesOn: ({ source, descriptor }) => verifier.trustedSignatures(source.store, descriptor),
      // No decision rests on provenance.
      onFailure(error) {
        if (!hasCode(error, 'unavailable', 'denied', 'refused')) throw error
        log.warning(`The summary cannot say how an image was built. ${error.message}`)
      },
    }),
  )
  const imageTrusts = (await Promise.all(attributed)).flat()
  for (const { entry, evidence } of imageTrusts) {
    const [signature] = evidence?.signatures ?? []
    if (!signature) continue
    const signer = signature.key ?? signature.signer?.identity
    const how = describeEvidence(evidence?.through, signature.subject)
    log.info(`Trusted ${titleOf(entry)} of ${entry.source.label}: ${how} (${signer})`)
  }
  return imageTrusts
}
