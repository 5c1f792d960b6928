import { once, settleAll } from '../base/tasks.ts'
import { itemize, quote } from '../base/text.ts'
import { findReferrers, type Referrer } from '../graph/referrers.ts'
import { attestationsOf, originOf, platformNameOf, titleOf } from '../graph/source.ts'
import { predicateName } from '../oci/attestation.ts'
import type { Manifest } from '../oci/manifest.ts'
import { wantsTrust } from '../trust/signer.ts'
import { eachOf, primaryEntries, type Rule } from './rule.ts'

export const missingAnnotation: Rule = {
  name: 'missing-annotation',
  level: 'error',
  needs: 'manifests',
  description: 'an entry of `require-annotations` is absent from the index, empty, or has another value',
  needsAllImages: true,
  isAboutWhole: true,
  applies: ({ requireAnnotations }) => requireAnnotations.length > 0,
  *run({ root }, { requireAnnotations }) {
    const annotations = new Map(Object.entries(root.annotations))
    const holder = root.kind === 'index' ? 'index' : 'manifest'
    for (const { key, value } of requireAnnotations) {
      const actual = annotations.get(key)
      if (value === undefined ? actual?.trim() : actual === value) continue
      const demand = value === undefined ? '' : `, and must be ${quote(value)}`
      yield {
        message: `The annotation ${key} of the ${holder} ${describeValue(actual)}${demand}.`,
        remedy:
          'Add it to `annotations`. A Dockerfile label does not count, unless `inherit-labels` copies it to the index.',
      }
    }
  },
}

function describeValue(value: string | undefined): string {
  if (value === undefined) return 'is missing'
  return value.trim() ? `is ${quote(value)}` : 'is empty'
}

export const missingAttestation: Rule = {
  name: 'missing-attestation',
  level: 'error',
  needs: 'manifests',
  description: 'an image lacks one of `require-attestations`',
  applies: ({ requireAttestations }) => requireAttestations.length > 0,
  run({ root, entries, sources }, { requireAttestations, referrers }) {
    // What is attached to an index covers its images, for as long as it stays that very index.
    const holder = sources.find((source) => source.root.descriptor.digest === root.descriptor.digest)
    const ofRoot = once(async () => (holder && referrers ? findReferrers(holder.store, root.descriptor.digest) : []))
    return eachOf(primaryEntries(entries), async function* (image) {
      const kinds = attestationsOf(image, entries).flatMap(({ manifest }) => (manifest ? kindsIn(manifest) : []))
      const lacking = (): string[] =>
        requireAttestations.filter((wanted) => !kinds.some((kind) => [kind, predicateName(kind)].includes(wanted)))
      if (lacking().length > 0 && referrers) {
        const attached = await settleAll([
          findReferrers(image.source.store, image.descriptor.digest, image.ignoresAttachedAttestations),
          ofRoot(),
        ])
        kinds.push(...attached.flat().flatMap(referrerKinds))
      }
      for (const wanted of lacking()) {
        yield {
          platform: platformNameOf(image),
          message: `${titleOf(image)} has no attestation of the kind ${wanted}: ${originOf(image)} has${itemize([...new Set(kinds)]) || ' none.'}`,
          remedy:
            'Build it with `--provenance` or `--sbom`, or attach one with actions/attest or cosign. `attestations` and `referrers` must stay true.',
        }
      }
    })
  },
}

/** Where BuildKit, Sigstore's bundles and cosign's older format declare a predicate type. */
const predicateKeys = ['in-toto.io/predicate-type', 'dev.sigstore.bundle.predicateType', 'predicateType']

/** The predicate types that it declares, and `sbom` for a bare SPDX, CycloneDX or Syft document. */
function kindsIn(manifest: Manifest): string[] {
  const parts = manifest.kind === 'image' ? [manifest.config, ...manifest.layers] : []
  const declared = [manifest, ...parts].flatMap(({ annotations }) =>
    predicateKeys.flatMap((key) => annotations?.[key] || []),
  )
  const types = [manifest.artifactType ?? '', ...parts.map(({ mediaType }) => mediaType)]
  return types.some((type) => /[/.](spdx|cyclonedx|syft)\b/.test(type)) ? [...declared, 'sbom'] : declared
}

function referrerKinds({ manifest, tag }: Referrer): string[] {
  return tag?.endsWith('.sbom') ? ['sbom'] : kindsIn(manifest)
}

export const untrusted: Rule = {
  name: 'untrusted',
  level: 'error',
  needs: 'manifests',
  description: 'a source is not signed by any of `signers`',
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
