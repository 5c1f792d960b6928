import { usageError } from '../base/errors.ts'
import type { Runtime } from '../base/runtime.ts'
import { once, remember, settleAll } from '../base/tasks.ts'
import { matchesWildcard, quote, shorten } from '../base/text.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import { type Identity, identityIn } from './certificate.ts'
import { type Found, findSignatures } from './discover.ts'
import type { KeylessCheck } from './keyless.ts'
import { type PublicKey, readKeys } from './keys.ts'
import { logTimeOf, type Signature } from './signature.ts'
import type { KeylessSigner, TrustSettings } from './signer.ts'
import type { Statement } from './statement.ts'

/** What is known of one signature. */
export interface SignatureResult extends Omit<Found, 'signature'> {
  readonly subject: Digest
  /** `verified` is a sound signature by none of the signers. Only `trusted` vouches. */
  readonly status: 'trusted' | 'verified' | 'unverified'
  /** Why it is not trusted, where there are signers. */
  readonly reason?: string | undefined
  /** The file of the key that verified it. */
  readonly key?: string
  /** From the certificate and the log. Mere claims while the status is `unverified`; absent beside `key`. */
  readonly signer?: (Identity & { readonly logTime: string | undefined }) | undefined
  readonly statement?: Statement | undefined
}

const unloggedReason =
  "it has a timestamp, and no entry in a transparency log. Private repositories sign this way. To accept that, add log=optional to the signer's line"

const verifiers = new WeakMap<object, Map<string, Promise<SignatureVerifier>>>()

/** One for each set of signers in a run, so that nothing is fetched or verified twice. Keys and a root in a file are read at once. */
export function verifierOf(settings: TrustSettings, context: RunContext): Promise<SignatureVerifier> {
  const ofRun = remember(verifiers, context.stores, () => new Map<string, Promise<SignatureVerifier>>())
  return remember(ofRun, JSON.stringify([settings.signers, settings.trustedRoot]), () => open(settings, context))
}

async function open({ signers, trustedRoot }: TrustSettings, runtime: Runtime): Promise<SignatureVerifier> {
  if (signers.length === 0 && trustedRoot !== undefined) {
    throw usageError(
      '`trusted-root` is set and `signers` is empty, so nothing would be verified.',
      'Name the signers. If they come from an expression, check that it has a value.',
    )
  }
  const identities = signers.filter((signer) => 'identity' in signer)
  const keyless = once(async () => (await import('./keyless.ts')).openKeyless(trustedRoot, runtime))
  const [keys] = await settleAll([
    settleAll(signers.map((signer) => ('keyFile' in signer ? readKeys(signer.keyFile, runtime.cwd) : []))),
    identities.length > 0 && trustedRoot !== undefined && keyless(),
  ])
  return new SignatureVerifier(keys.flat(), identities, keyless)
}

/** Verifies the signatures on single manifests. */
export class SignatureVerifier {
  readonly #keys: readonly PublicKey[]
  readonly #identities: readonly KeylessSigner[]
  readonly #keyless: () => Promise<KeylessCheck>
  readonly #found = new Map<Store, Map<Digest, Promise<Found[]>>>()
  readonly #results = new Map<Found, Promise<SignatureResult>>()

  constructor(keys: readonly PublicKey[], identities: readonly KeylessSigner[], keyless: () => Promise<KeylessCheck>) {
    this.#keys = keys
    this.#identities = identities
    this.#keyless = keyless
  }

  async verify(store: Store, subject: Descriptor): Promise<SignatureResult[]> {
    return Promise.all((await this.#find(store, subject)).map((found) => this.#resultOf(found, subject.digest)))
  }

  /** The trusted signatures. Where a key vouches, no trusted root is fetched for the others. */
  async trustedSignatures(store: Store, subject: Descriptor): Promise<SignatureResult[]> {
    const all = await this.#find(store, subject)
    const keyed = all.filter(
      ({ signature }) => 'value' in signature && signature.subjects.includes(subject.digest) && this.#keyOf(signature),
    )
    const signatureResults = (keyed.length > 0 ? keyed : all).map((found) => this.#resultOf(found, subject.digest))
    return (await Promise.all(signatureResults)).filter(({ status }) => status === 'trusted')
  }

  #find(store: Store, subject: Descriptor): Promise<Found[]> {
    const inStore = remember(this.#found, store, () => new Map<Digest, Promise<Found[]>>())
    return remember(inStore, subject.digest, () => findSignatures(store, subject))
  }

  #keyOf(signature: Signature): PublicKey | undefined {
    return this.#keys.find((key) => key.hasSigned(signature))
  }

  #resultOf(found: Found, subject: Digest): Promise<SignatureResult> {
    return remember(this.#results, found, () => this.#verify(found, subject))
  }

  async #verify({ signature, ...place }: Found, subject: Digest): Promise<SignatureResult> {
    if ('problem' in signature) return { ...place, subject, status: 'unverified', reason: signature.problem }
    const { certificate, statement, subjects } = signature
    const signer = certificate && { ...identityIn(certificate), logTime: logTimeOf(signature) }
    const claimed = { ...place, subject, statement, signer, status: 'unverified' } as const
    if (!subjects.includes(subject))
      return { ...claimed, reason: `it signs ${shorten(subjects.join(', '), 150) || 'nothing'}, not this digest` }
    if (this.#keys.length + this.#identities.length === 0) return claimed

    const key = this.#keyOf(signature)
    if (key) return { ...claimed, status: 'trusted', key: key.file, signer: undefined }
    if (!signer || this.#identities.length === 0) return { ...claimed, reason: this.#whyNoKey(signer) }

    const checked = (await this.#keyless())(signature)
    if ('problem' in checked)
      return { ...claimed, reason: `it does not verify against the trusted root: ${checked.problem}` }
    const mismatches = this.#identities.map(
      (wanted) =>
        mismatch(wanted, signer) ?? (checked.isUnlogged && !wanted.isLogOptional ? unloggedReason : undefined),
    )
    if (mismatches.includes(undefined)) return { ...claimed, status: 'trusted' }
    return { ...claimed, status: 'verified', reason: [...new Set(mismatches)].join('; ') }
  }

  #whyNoKey(signer: Identity | undefined): string {
    if (this.#keys.length === 0) return 'it was made with a key, and `signers` has no `key=`'
    const files = [...new Set(this.#keys.map(({ file }) => file))].join(' or ')
    return `it does not verify with ${files}${signer ? ', and `signers` has no `identity=`' : ''}`
  }
}

function mismatch(wanted: KeylessSigner, { identity, issuer, sourceRepository }: Identity): string | undefined {
  if (!identity || !matchesWildcard(wanted.identity, identity)) return `its identity is not ${quote(wanted.identity)}`
  if (issuer !== wanted.issuer) return `its issuer is not ${quote(wanted.issuer)}`
  if (!wanted.sourceRepository || (sourceRepository && matchesWildcard(wanted.sourceRepository, sourceRepository)))
    return undefined
  return `its source repository is ${sourceRepository ? quote(sourceRepository) : 'absent'}, not ${quote(wanted.sourceRepository)}`
}
