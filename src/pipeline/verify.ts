import { groupBy } from '../base/collections.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { entryContext, entryError, failInEntry, type OfGroupEntry } from '../base/group-entry.ts'
import type { Log } from '../base/log.ts'
import { settleAll } from '../base/tasks.ts'
import { openSharedReads, type SharedTracer, sharedTracer } from '../checks/context.ts'
import { evaluateRules, type Verdict } from '../checks/engine.ts'
import type { Policy } from '../checks/policy.ts'
import { untrusted } from '../checks/requirements.ts'
import type { Baseline, CheckTarget, ReadImage } from '../checks/rule.ts'
import { type Entry, imagesIn, type Source } from '../graph/source.ts'
import { noImageError } from '../index/select.ts'
import type { RunContext } from '../stores/stores.ts'
import { defaultRepositoryOf, type Target } from '../tags/targets.ts'
import type { ImageTrust } from '../trust/image-trust.ts'
import { type TrustSettings, wantsTrust } from '../trust/signer.ts'
import { findGaps } from './gaps.ts'
import { layerUses } from './layer-uses.ts'

export interface CheckPlan extends OfGroupEntry {
  readonly checkTarget: CheckTarget
  readonly policy: Policy
  readonly targets: readonly Target[]
}

export interface Verification extends CheckPlan {
  readonly verdict: Verdict
  readonly baseline?: Baseline | undefined
  /** What was examined of each image, where the rules have read layers. */
  readonly readImages?: readonly ReadImage[] | undefined
  /** Who signed and built the images, where `signers` asks. */
  readonly trust: readonly ImageTrust[]
  /** Why it may not be published. None if it has passed. */
  readonly errors: readonly unknown[]
}

/** Runs the rules on each plan, and logs the findings that are no errors. It writes nothing. */
export function verify(plans: readonly CheckPlan[], context: RunContext): Promise<Verification[]> {
  const entries = plans.flatMap(({ checkTarget }) => checkTarget.taken)
  const targets = plans.flatMap((plan) => (plan.policy.dryRun ? [] : plan.targets.map(({ store }) => store)))
  context.stores.layers.expect(
    layerUses(
      entries,
      plans.map(({ policy }) => policy),
      targets,
    ),
  )
  const tracer = sharedTracer(plans, context)
  const verified = plans.map(async (plan) => {
    const checked = await verifyPlan(plan, tracer, entryContext(plan.entry, context)).catch(failInEntry(plan.entry))
    return { ...checked, errors: checked.errors.map((error) => entryError(plan.entry, error)) }
  })
  return settleAll(verified)
}

async function verifyPlan(plan: CheckPlan, tracer: SharedTracer, context: RunContext): Promise<Verification> {
  const { checkTarget, policy, targets } = plan
  // A run that would publish stops at an incomplete file, before any rule downloads a layer.
  const inFiles = checkTarget.taken.filter(({ source }) => source.store.canBeSparse && !policy.isCheck)
  const { findings, errors } = await findGaps(inFiles, plan)
  if (errors.length > 0)
    return { ...plan, verdict: { findings, rules: [], failures: [], passed: false }, trust: [], errors }

  if (policy.maxGrowth && policy.baseline === undefined && !checkTarget.isPartial)
    throw usageError('`max-growth` has nothing to compare with.', 'Set `baseline`, such as to the last release.')
  const reads = openSharedReads(plan, defaultRepositoryOf(targets), tracer, context)
  const verdict = await evaluateRules(checkTarget, policy, reads)
  const trust = await describeTrust(plan, verdict, context)
  // The rules that depend on the baseline have reported why it cannot be read.
  const baseline = await reads.baseline().catch(() => undefined)
  const readImages = reads.readsLayers ? await reads.readImages() : undefined
  const checked = { ...plan, verdict, baseline, readImages, trust, errors: reportFindings(verdict, context.log) }
  return verdict.passed && !checkTarget.isPublished ? requirePushable(checked) : checked
}

/** Fails what no push could complete, whatever `rules` has turned off, so that `check` and `create` agree. */
async function requirePushable(checked: Verification): Promise<Verification> {
  const { checkTarget, policy, verdict } = checked
  const { taken, leftOut } = checkTarget
  const gaps = await findGaps(policy.verify ? taken : [], checked)
  const damaged = taken.flatMap(({ manifest, problem }) => (problem && !manifest ? [problem] : []))
  const errors = gaps.errors.length > 0 ? gaps.errors : imagesIn(taken).length > 0 ? damaged : [noImageError(leftOut)]
  const findings = [...gaps.findings, ...verdict.findings]
  return { ...checked, errors, verdict: { ...verdict, findings, passed: errors.length === 0 } }
}

/** The rule `untrusted` has verified the signatures, so that nothing is verified again. */
async function describeTrust(
  { checkTarget, policy }: CheckPlan,
  { rules, failures }: Verdict,
  context: RunContext,
): Promise<ImageTrust[]> {
  if (!rules.includes(untrusted) || failures.some(({ rule }) => rule === untrusted.name)) return []
  const { describeSources, verifierOf, verifySources } = await import('../trust/verification.ts')
  const verifier = await verifierOf(policy, context)
  return describeSources(await verifySources(checkTarget.taken, checkTarget.sources, verifier), verifier, context.log)
}

/** Logs the warnings and notices, and returns the errors. */
export function reportFindings({ findings, failures }: Pick<Verdict, 'findings' | 'failures'>, log: Log): unknown[] {
  const errors: unknown[] = failures.map(({ error }) => error)
  // Each rule's first finding, then each one's second: GitHub shows ten, and one rule must not take them all.
  const inTurns = [...groupBy(findings, ({ rule, level }) => `${rule} ${level}`).values()]
    .flatMap((own) => own.map((finding, turn) => ({ ...finding, turn })))
    .sort((a, b) => a.turn - b.turn)
  for (const { rule, level, message, remedy } of inTurns) {
    if (level === 'error') errors.push(new StitchError('finding', message, { remedy, title: rule }))
    else log[level](`${message}\n${remedy}`, rule)
  }
  return errors
}

/**
 * The one check of a source that is taken as it is: one of `signers` must have signed all that it lists, or `taken` of
 * it. Without `signers` it loads nothing.
 */
export async function verifySigners(
  source: Source,
  settings: TrustSettings,
  context: RunContext,
  taken?: readonly Entry[],
): Promise<Pick<Verification, 'trust' | 'errors'>> {
  if (!wantsTrust(settings)) return { trust: [], errors: [] }
  const { describeSources, trustViolations, verifierOf, verifySource } = await import('../trust/verification.ts')
  const verifier = await verifierOf(settings, context)
  const result = await verifySource(source, verifier, taken)
  return {
    trust: await describeSources([result], verifier, context.log),
    errors: trustViolations(result).map(
      ({ message, remedy }) => new StitchError('finding', message, { remedy, title: 'untrusted' }),
    ),
  }
}
