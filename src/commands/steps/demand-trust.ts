import { StitchError, throwAny } from '../../base/errors.ts'
import type { Entry, Source } from '../../graph/source.ts'
import { type TrustSettings, wantsTrust } from '../../trust/signer.ts'
import type { Context } from '../context.ts'

/**
 * Fails unless one of `signers` vouches for the source: for all that it lists, or for `taken` of it.
 * Without `signers` it does nothing, and loads nothing.
 */
export async function demandTrust(
  source: Source,
  settings: TrustSettings,
  context: Context,
  taken?: readonly Entry[],
): Promise<void> {
  if (!wantsTrust(settings)) return
  const { assess, examinerOf, objectionsTo } = await import('../../trust/verification.ts')
  const examiner = await examinerOf(settings, context)
  const assessment = await assess(source, examiner, taken)
  await (await import('./trust-summary.ts')).summarizeSource(assessment, examiner, context)
  throwAny(
    objectionsTo(assessment).map(
      ({ message, remedy }) => new StitchError('finding', message, { remedy, title: 'untrusted' }),
    ),
  )
}
