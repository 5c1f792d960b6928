import { uniqueBy } from '../base/collections.ts'
import { hasCode } from '../base/errors.ts'
import { canonicalJson } from '../base/json.ts'
import { enforce, type Limit } from '../base/limits.ts'
import { readBlob, readManifest } from '../graph/read.ts'
import { findReferrers } from '../graph/referrers.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Store } from '../stores/store.ts'
import { isBundleType, parseBundle } from './formats/bundle.ts'
import { parseSimpleSigning, simpleSigningType } from './formats/simple-signing.ts'
import { type Signature, signatureLimit, type Unreadable } from './signature.ts'

export interface Found {
  readonly format: 'bundle' | 'simple-signing'
  /** The manifest that holds it. */
  readonly holder: Digest
  readonly signature: Signature | Unreadable
}

const mostSignatures: Limit = { max: 1000, text: '1,000 signatures on one manifest' }

/** Every signature that is attached to a manifest. A denial or an outage is thrown; damage spoils only its signature. */
export async function findSignatures(store: Store, subject: Descriptor): Promise<Found[]> {
  const attached = (await findReferrers(store, subject.digest)).flatMap(({ manifest }) =>
    (manifest.kind === 'image' ? manifest.layers : [])
      .filter(({ mediaType }) => isBundleType(mediaType) || mediaType === simpleSigningType)
      .map((layer) => ({ layer, holder: manifest.descriptor.digest })),
  )
  const layers = uniqueBy(attached, ({ layer }) => canonicalJson(layer))
  enforce(mostSignatures, layers.length, `${store.name}@${subject.digest}`)
  return Promise.all(
    layers.map(async ({ layer, holder }) => ({
      format: isBundleType(layer.mediaType) ? 'bundle' : 'simple-signing',
      holder,
      signature: await readSignature(store, layer, subject).catch(asUnreadable),
    })),
  )
}

async function readSignature(store: Store, layer: Descriptor, subject: Descriptor): Promise<Signature | Unreadable> {
  const bytes = await readBlob(store, layer, signatureLimit)
  return isBundleType(layer.mediaType)
    ? parseBundle(bytes, () => readManifest(store, subject))
    : parseSimpleSigning(bytes, layer.annotations)
}

function asUnreadable(error: unknown): Unreadable {
  if (!hasCode(error, 'not-found', 'invalid', 'limit')) throw error
  return { problem: `it cannot be read. ${error.message.replace(/\.$/, '')}` }
}
