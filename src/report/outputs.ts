import type { Verdict } from '../checks/engine.ts'
import type { Level } from '../checks/rule.ts'
import { knownSize } from '../checks/sizes.ts'
import { type Entry, imagesIn, platformNameOf } from '../graph/source.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Plan } from '../pipeline/prepare.ts'
import type { TagMove } from '../publish/tag-moves.ts'

/** With their own types, as `--json` prints them. */
export interface Outputs {
  digest?: string
  descriptor?: Descriptor
  repository?: string
  reference?: string
  tags?: readonly string[]
  platforms?: readonly string[]
  manifests?: readonly { platform: string | null; digest: string; size: number; reference: string }[]
  index?: string
  published?: boolean
  changed?: boolean
  previous?: Readonly<Record<string, string | null>>
  passed?: boolean
  findings?: readonly { rule: string; level: Level; platform: string | null; message: string; remedy: string }[]
  report?: unknown
  names?: readonly string[]
  images?: Readonly<Record<string, string>>
}

export const outputDescriptions: Record<keyof Outputs, string> = {
  digest: 'The digest of the index, such as `sha256:…`. For `upload`, of the blob.',
  descriptor:
    'One line of JSON: `mediaType`, `digest`, `size`, and the `index-descriptor` annotations if there are any.',
  repository: 'The first target.',
  reference: '`repository@digest`.',
  tags: 'Every tag that now holds the index, or would after a dry run, as full references, one a line.',
  platforms: 'The platforms of the index, separated by commas.',
  manifests:
    'A JSON array of `{platform, digest, size, reference}`, one for each image. `size` counts its config and layers.',
  index: "The index's JSON, exactly as pushed.",
  published: '`false` on a dry run, and in a `join` that is still incomplete.',
  changed: 'Whether any tag moved, or would.',
  previous: 'A JSON object from each tag to the digest that it held before, or null. For rolling back.',
  passed: 'Whether every rule could be checked and none found an error. Set on failure too.',
  findings: 'A JSON array of `{rule, level, platform, message, remedy}`. Set on failure too.',
  report: '`inspect`: the tree, as JSON.',
  names: '`list`: a JSON array of tags, repositories or names.',
  images: '`resolve`: a JSON object from each image, as written, to its pinned reference.',
}

/** Each output as the text of a step output. */
export function stepOutputs(outputs: Outputs): [name: string, text: string][] {
  const flat = { ...outputs, tags: outputs.tags?.join('\n'), platforms: outputs.platforms?.join(',') }
  return Object.entries(flat).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, typeof value === 'string' ? value : JSON.stringify(value)]],
  )
}

/** Findings may quote what a registry said. The other outputs are data, which must stay exact. */
export function redactOutputs(outputs: Outputs, redact: (text: string) => string): Outputs {
  return {
    ...outputs,
    findings: outputs.findings?.map((finding) => ({ ...finding, message: redact(finding.message) })),
  }
}

/** What can be said of any image or index. `repository` is the name of the store that has it, or is to. */
export function imageOutputs(
  root: Manifest,
  entries: readonly Entry[],
  repository: string | undefined,
  descriptor: Descriptor = root.descriptor,
): Outputs {
  const images = imagesIn(entries)
  return {
    digest: descriptor.digest,
    descriptor,
    ...(repository && { repository, reference: `${repository}@${descriptor.digest}` }),
    platforms: images.flatMap((image) => platformNameOf(image) ?? []),
    manifests: images.map((image) => ({
      platform: platformNameOf(image) ?? null,
      digest: image.descriptor.digest,
      size: knownSize(image) ?? 0,
      reference: `${repository ?? image.source.store.name}@${image.descriptor.digest}`,
    })),
    index: Buffer.from(root.bytes).toString(),
  }
}

export function previousOutput(moves: readonly TagMove[]): Outputs {
  return { previous: Object.fromEntries(moves.map(({ reference, previous }) => [reference, previous])) }
}

export function tagOutputs(moves: readonly TagMove[], dryRun: boolean): Outputs {
  return { ...previousOutput(moves), published: !dryRun, changed: moves.some(({ isUnchanged }) => !isUnchanged) }
}

export function verdictOutputs({ passed, findings }: Pick<Verdict, 'passed' | 'findings'>): Outputs {
  return { passed, findings: findings.map((finding) => ({ ...finding, platform: finding.platform ?? null })) }
}

export function indexOutputs({ index: { index, entries, descriptor }, targets, tagMoves }: Plan): Outputs {
  const tags = tagMoves.filter((move) => move.descriptor.digest === descriptor.digest).map((move) => move.reference)
  return { ...imageOutputs(index, entries, targets[0]?.store.name, descriptor), tags }
}
