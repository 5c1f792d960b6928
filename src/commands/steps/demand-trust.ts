import { StitchError, throwAny } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { settleAll } from '../../base/tasks.ts'
import type { Entry, Source } from '../../graph/source.ts'
import { type TrustSettings, wantsTrust } from '../../trust/signer.ts'
import type { CommandContext } from '../context.ts'

/**
 * Fails unless one of `signers` vouches for the source: for all that it lists, or for `taken` of it.
 * Without `signers` it does nothing, and loads nothing.
 */
export async function demandTrust(
  source: Source,
  settings: TrustSettings,
  context: CommandContext,
  taken?: readonly Entry[],
): Promise<void> {
  if (!wantsTrust(settings)) return
  const { verifySource, verifierOf, trustViolations } = await import('../../trust/verification.ts')
  const verifier = await verifierOf(settings, context)
  const sourceTrust = await verifySource(source, verifier, taken)
  await (await import('./trust-summary.ts')).summarizeSource(sourceTrust, verifier, context)
  throwAny(
    trustViolations(sourceTrust).map(
      ({ message, remedy }) => new StitchError('finding', message, { remedy, title: 'untrusted' }),
    ),
  )
}

/** `platform=` makes one image the root of a copy. It is judged in the index that it was picked from. */
export async function demandTrustInCargo(
  cargo: readonly { source: Source; entries: readonly Entry[] }[],
  resolved: readonly Source[],
  settings: TrustSettings,
  context: CommandContext,
): Promise<void> {
  const wholeOf = (source: Source): Source | undefined =>
    resolved.includes(source)
      ? source
      : resolved.find(({ label, line }) => label === source.label && line === source.line)
  await settleAll(
    cargo.map(({ source, entries }) => demandTrust(wholeOf(source) ?? source, settings, context, entries)),
  )
}

/** For the slots of a `join` that `build` has filled. Nobody can have signed those yet. */
export function waiveTrustInSlots<T extends TrustSettings>(settings: T, log: Log): T {
  if (wantsTrust(settings))
    log.notice('In `build`, each job verifies its base. The slots are not verified, since nobody has signed them yet.')
  return { ...settings, signers: [], trustedRoot: undefined }
}
