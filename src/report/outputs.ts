import { type OfGroupEntry, withEntryName } from '../base/group-entry.ts'
import type { Level } from '../checks/rule.ts'
import type { Descriptor } from '../oci/descriptor.ts'

/** With their own types, as `--json` prints them. */
export interface Outputs {
  digest?: string
  descriptor?: Descriptor
  repository?: string
  reference?: string
  tags?: readonly string[]
  'held-back'?: readonly string[]
  platforms?: readonly string[]
  manifests?: readonly { platform: string | null; digest: string; size: number; reference: string }[]
  index?: string
  published?: boolean
  changed?: boolean
  previous?: Readonly<Record<string, string | null>>
  passed?: boolean
  findings?: readonly ({
    rule: string
    level: Level
    platform: string | null
    message: string
    remedy: string
  } & OfGroupEntry)[]
  results?: Readonly<Record<string, Outputs>>
  pending?: string
  report?: unknown
  names?: readonly string[]
  images?: Readonly<Record<string, string>>
}

export const outputDescriptions: Record<keyof Outputs, string> = {
  digest: 'The digest of the index, such as `sha256:…`. For `upload`, of the blob.',
  descriptor:
    'One line of JSON: `mediaType`, `digest`, `size`, and the `index-descriptor` annotations if there are any.',
  repository: 'The first target repository.',
  reference: '`repository@digest`.',
  tags: 'Every tag that now holds the index, or would after a dry run or `finish`, as full references, one a line.',
  'held-back': 'The tags that `forward-only` has left as they are, as full references, one a line.',
  platforms: 'The platforms of the index, separated by commas.',
  manifests:
    'A JSON array of `{platform, digest, size, reference}`, one for each image. `size` counts its config and layers.',
  index: "The index's JSON, exactly as pushed.",
  published: '`false` on a dry run, with `defer-tags`, and in a `join` that is still incomplete.',
  changed: 'Whether any tag moved, or would.',
  previous: 'A JSON object from each tag to the digest that it held before, or null. For rolling back.',
  passed: 'Whether every rule could be checked and none found an error. Set on failure too.',
  findings:
    'A JSON array of `{rule, level, platform, message, remedy}`, and in a `group` also `entry`. Set on failure too.',
  results:
    'With `group`: a JSON object from each name to the outputs of that image. Beside it, `tags`, `held-back`, `published`, `changed`, `previous`, `passed` and `findings` cover all images.',
  pending: 'With `defer-tags`: the value to pass to a later step as its input `finish`. It holds no secret.',
  report: '`inspect`: the tree, as JSON.',
  names: '`list`: a JSON array of tags, repositories or names.',
  images: '`resolve`: a JSON object from each image, as written, to its pinned reference.',
}

/** Each output as the text of a step output. */
export function stepOutputs(outputs: Outputs): [name: string, text: string][] {
  const { tags, 'held-back': heldBack, platforms } = outputs
  const flat = {
    ...outputs,
    tags: tags?.join('\n'),
    'held-back': heldBack?.join('\n'),
    platforms: platforms?.join(','),
  }
  return Object.entries(flat).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, typeof value === 'string' ? value : JSON.stringify(value)]],
  )
}

/** Findings may quote what a registry said. The other outputs are data, which must stay exact. */
export function redactOutputs(outputs: Outputs, redact: (text: string) => string): Outputs {
  return {
    ...outputs,
    findings: outputs.findings?.map((finding) => ({ ...finding, message: redact(finding.message) })),
    results:
      outputs.results &&
      Object.fromEntries(Object.entries(outputs.results).map(([name, own]) => [name, redactOutputs(own, redact)])),
  }
}

/** The later ones win, for each image of a group too. */
export function mergeOutputs(earlier: Outputs = {}, later: Outputs = {}): Outputs {
  const [before, after] = [earlier.results, later.results]
  const results = Object.keys({ ...before, ...after }).map((name) => [name, { ...before?.[name], ...after?.[name] }])
  return { ...earlier, ...later, ...(results.length > 0 && { results: Object.fromEntries(results) }) }
}

/** The outputs of a step with `group`, from those of each image. Those that describe one index are only in `results`. */
export function groupOutputs(byName: readonly (readonly [string, Outputs])[]): Outputs {
  const all = <Key extends keyof Outputs, T>(key: Key, join: (values: NonNullable<Outputs[Key]>[]) => T): Outputs => {
    const values = byName.map(([, outputs]) => outputs[key]).filter((value) => value !== undefined && value !== null)
    return values.length > 0 ? { [key]: join(values) } : {}
  }
  const findings = byName.flatMap(([entry, { findings = [] }]) =>
    findings.map((finding) => ({ entry, ...finding, message: withEntryName(entry, finding.message) })),
  )
  return {
    ...all('tags', (lists) => lists.flat()),
    ...all('held-back', (lists) => lists.flat()),
    ...all('published', (flags) => flags.every(Boolean)),
    ...all('changed', (flags) => flags.some(Boolean)),
    ...all('previous', (maps) => Object.fromEntries(maps.flatMap((map) => Object.entries(map)))),
    ...all('passed', (flags) => flags.every(Boolean)),
    ...all('findings', () => findings),
    results: Object.fromEntries(byName),
  }
}
