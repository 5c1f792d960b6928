import { compareText } from '../base/collections.ts'
import { count, shorten } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { ReferrerNode, TreeNode } from '../graph/tree-reader.ts'
import { predicateName } from '../oci/attestation.ts'
import { type Digest, shortDigest } from '../oci/digest.ts'
import type { TrustEvidence } from '../trust/entry-trust.ts'
import { describeEvidence } from '../trust/evidence.ts'
import type { Build, ImageTrust } from '../trust/image-trust.ts'
import type { SignatureResult } from '../trust/verifier.ts'
import type { Block, Branch } from './document.ts'
import { buildFacts, type Fact, signerFacts } from './trust-report.ts'

/** One image of the `report` output. */
export interface Inspection extends TreeNode {
  /** As the user named it. */
  readonly source: string
  readonly reference: string
  /** Its names in a file, or its tag. */
  readonly names: readonly string[]
  readonly trust: TrustNotes
}

export function treeText(images: readonly Inspection[]): string {
  return images
    .map((image) => [oneLine(image.source), ...draw([branchOf(image, image.trust, image.digest)], '')].join('\n'))
    .join('\n\n')
}

export function treeReport(images: readonly Inspection[]): Block[] {
  return images.flatMap((image): Block[] => {
    const rows = imagesBelow(image).map((node) => [
      node.platform ? titleOf(node) : 'unknown',
      { code: node.digest },
      node.created ?? '',
      sizeText(node),
      [...node.attestations.map(attestationTitle), ...node.referrers.map(({ type }) => type)].join(', ') || 'none',
    ])
    const table = { head: ['Platform', 'Digest', 'Created', 'Size', 'Attached'], rows }
    return [
      { title: { code: image.source } },
      ...(rows.length > 0 ? [{ table: { ...table, align: ['left', 'left', 'left', 'right'] as const } }] : []),
      { preformatted: treeText([image]) },
    ]
  })
}

export function imagesBelow(node: TreeNode): TreeNode[] {
  return node.kind === 'image' ? [node] : node.manifests.flatMap(imagesBelow)
}

function branchOf(node: TreeNode | ReferrerNode, trust: TrustNotes, digest: string = shortDigest(node.digest)): Branch {
  const layers = node.kind === 'image' && node.layers > 0 && count(node.layers, 'layer')
  const facts = [titleOf(node), digest, sizeText(node), layers, node.kind === 'image' && node.created]
  const annotations = Object.entries(node.annotations)
    .filter(([key]) => !key.startsWith('vnd.docker.reference.'))
    .sort(([a], [b]) => compareText(a, b))
    .map(([key, value]) => ({ text: `${key}=${shorten(value, 200)}` }))
  return {
    text: facts.filter(Boolean).join('  '),
    branches: [
      ...node.problems.map((problem) => ({ text: `problem: ${problem}` })),
      ...(annotations.length > 0 ? [{ text: 'annotations', branches: annotations }] : []),
      ...notesOn(node.digest, trust),
      ...[...node.manifests, ...node.attestations, ...node.referrers].map((child) => branchOf(child, trust)),
    ],
  }
}

function titleOf(node: TreeNode | ReferrerNode): string {
  if ('type' in node) return `referrer: ${node.type}`
  if (node.kind === 'attestation')
    return node.predicateTypes.length > 0 ? `attestation: ${attestationTitle(node)}` : node.kind
  if (node.kind === 'artifact')
    return [`artifact: ${node.artifactType ?? node.mediaType}`, node.platform].filter(Boolean).join(' for ')
  if (node.kind === 'index') return 'index'
  return `${node.platform ?? 'image'}${node.companion ? ` (${node.companion.kind})` : ''}`
}

function attestationTitle({ predicateTypes }: TreeNode): string {
  return [...new Set(predicateTypes.map(predicateName))].sort(compareText).join(', ') || 'attestation'
}

function sizeText(node: TreeNode): string {
  const { missing, present, size } = node
  if (missing) return 'missing'
  const amount =
    present === null || present === size ? formatSize(size) : `${formatSize(present)} of ${formatSize(size)} present`
  const images = node.kind === 'index' ? imagesBelow(node) : []
  const whole = images.filter((image) => !image.missing && (image.present ?? image.size) === image.size)
  return whole.length < images.length ? `${amount}, ${whole.length} of ${count(images.length, 'image')} whole` : amount
}

function draw(branches: readonly Branch[], indent: string): string[] {
  return branches.flatMap(({ text, branches: below = [] }, at) => {
    const isLast = at === branches.length - 1
    return [`${indent}${isLast ? '└─' : '├─'} ${oneLine(text)}`, ...draw(below, indent + (isLast ? '   ' : '│  '))]
  })
}

/** An annotation must not be able to draw a branch of its own. */
function oneLine(text: string): string {
  return text.replace(/\r?\n/g, '\\n')
}

/** The `trust` of an image in the `report` of `inspect`, so fields are only ever added. */
export interface TrustNotes {
  /** `null` without `signers`. */
  readonly trusted: boolean | null
  readonly signatures: readonly SignatureNote[]
  readonly images: readonly ImageNote[]
}

/** An unverified certificate's words are under `claims`, so that no script takes them for a `signer`. */
type SignatureNote = Pick<SignatureResult, 'subject' | 'format' | 'status' | 'reason' | 'key' | 'signer'> & {
  readonly referrer: Digest
  readonly predicateType: string | undefined
  readonly claims: SignatureResult['signer']
}

interface ImageNote {
  readonly digest: Digest
  readonly trusted: boolean | null
  readonly through: TrustEvidence['through'] | undefined
  /** The manifest that bears the trusted signature. */
  readonly signed: Digest | undefined
  readonly provenance: Build | undefined
}

export function trustNotes(
  trusted: boolean | null,
  signatures: readonly SignatureResult[],
  imageTrusts: readonly ImageTrust[],
): TrustNotes {
  return {
    trusted,
    signatures: signatures.map(({ holder, statement, signer, ...rest }) => ({
      ...rest,
      referrer: holder,
      predicateType: statement?.predicateType,
      signer: rest.status === 'unverified' ? undefined : signer,
      claims: rest.status === 'unverified' ? signer : undefined,
    })),
    images: imageTrusts.map(({ entry, evidence, build }) => ({
      digest: entry.descriptor.digest,
      trusted: trusted === null ? null : evidence !== undefined,
      through: evidence?.through,
      signed: evidence?.signatures[0]?.subject,
      provenance: build,
    })),
  }
}

const statusTexts = { trusted: 'trusted', verified: 'verified, but by none of `signers`', unverified: 'UNVERIFIED' }

/** The branches that one manifest gets in the tree. */
function notesOn(digest: Digest, { trusted, signatures, images }: TrustNotes): Branch[] {
  const image = images.find((each) => each.digest === digest)
  const lines = (facts: readonly Fact[], mark = ''): Branch[] =>
    facts.map(([name, value]) => ({ text: `${name}${mark}: ${value}` }))
  const built = lines(buildFacts(image?.provenance))
  return [
    ...(typeof image?.trusted === 'boolean'
      ? [{ text: `trust: ${describeEvidence(image.through, image.signed)}` }]
      : []),
    ...signatures
      .filter(({ subject }) => subject === digest)
      .map(({ referrer, status, reason, key, signer, claims }) => ({
        text: `signature in ${shortDigest(referrer)}: ${statusTexts[status]}${reason ? ` (${reason})` : trusted === null ? ' (`signers` is not set)' : ''}`,
        branches: [...lines(signerFacts({ key, signer })), ...lines(signerFacts({ signer: claims }), ' (unverified)')],
      })),
    ...(built.length > 0 ? [{ text: 'provenance', branches: built }] : []),
  ]
}
