import { compareText } from '../base/collections.ts'
import { count, shorten } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { ReferrerNode, TreeNode } from '../graph/tree-node.ts'
import { predicateName } from '../oci/attestation.ts'
import { shortDigest } from '../oci/digest.ts'
import type { Block } from './document.ts'
import { notesOn, type TrustNotes } from './trust-notes.ts'

/** One image of the `report` output. */
export interface Inspection extends TreeNode {
  /** As the user named it. */
  readonly source: string
  readonly reference: string
  /** Its names in a file, or its tag. */
  readonly names: readonly string[]
  readonly trust: TrustNotes
}

export interface Branch {
  readonly text: string
  readonly branches?: readonly Branch[]
}

export function treeText(images: readonly Inspection[]): string {
  return images
    .map((image) => [oneLine(image.source), ...draw([branchOf(image, image.trust, image.digest)], '')].join('\n'))
    .join('\n\n')
}

export function treeReport(images: readonly Inspection[]): Block[] {
  return images.flatMap((image): Block[] => {
    const rows = imagesBelow(image).map((node) => [
      node.platform ?? 'unknown',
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
  return node.kind === 'index' ? 'index' : (node.platform ?? 'image')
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
