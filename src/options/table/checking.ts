import { usageError } from '../../base/errors.ts'
import { didYouMean } from '../../base/suggest.ts'
import { quote, splitOnce } from '../../base/text.ts'
import { parseSize } from '../../base/units.ts'
import type { Growth, RequiredAnnotation, RuleSetting } from '../../checks/policy.ts'
import { type Kind, list, oneOf, optional, splitList, text, toggle, value } from '../kinds.ts'
import { commandNames, type Option } from '../option.ts'
import { parseSmokeCommand, parseSmokeTime } from '../smoke-commands.ts'

const checking = ['create', 'check', 'build'] as const

function parseRuleSetting(item: string, names: readonly string[]): [string, RuleSetting] {
  const [name = '', setting] = splitOnce(item, '=').map((part) => part?.trim())
  if (!names.includes(name))
    throw usageError(`${quote(name)} is not a rule.`, `${didYouMean(name, names)}The rules are ${names.join(', ')}.`)
  if (!setting) throw usageError(`${name} has no level.`, `Write ${name}=error, ${name}=warning or ${name}=off.`)
  return [name, oneOf('error', 'warning', 'off')(setting)]
}

const ruleSettings: Kind<ReadonlyMap<string, RuleSetting>> = {
  shape: 'list',
  async parse(texts) {
    const items = texts.flatMap((text) => splitList(text, 'commas'))
    if (items.length === 0) return new Map()
    const names = (await import('../../checks/rules.ts')).allRules.map((rule) => rule.name)
    return new Map(items.map((item) => parseRuleSetting(item, names)))
  },
}

function parseRequiredAnnotation(item: string): RequiredAnnotation {
  const [key, value] = splitOnce(item, '=')
  if (/^\S+$/.test(key.trim())) return { key: key.trim(), value: value?.trim() }
  throw usageError(`${quote(item)} names no annotation.`, 'Write KEY, or KEY=VALUE.')
}

function parseAttestation(item: string): string {
  if (/^(provenance|sbom)$/i.test(item)) return item.toLowerCase()
  if (/^[a-z][\w+.-]*:\S+$/i.test(item)) return item
  throw usageError(
    `${quote(item)} is no kind of attestation.`,
    'Write provenance, sbom, or a predicate type such as https://slsa.dev/provenance/v1.',
  )
}

/** "ffmpeg ffprobe" would be looked for as one name. */
function parseProgram(item: string): string {
  if (!/\s-|^["'-]|\p{Cc}/u.test(item) && (!/\s/.test(item) || /^([a-z]:)?[\\/](?!.*\s\/)/i.test(item))) return item
  throw usageError(
    `${quote(item)} is not one program.`,
    'Write one name or path a line, with no quotes and no arguments.',
  )
}

function parseGrowth(written: string): Growth {
  const percent = /^(\d+(?:\.\d+)?)\s*%$/.exec(written)?.[1]
  if (percent) return { percent: Number(percent) }
  if (/^\d[\d.]*\s*[a-z]*$/i.test(written)) return { bytes: parseSize(written) }
  throw usageError(`${quote(written)} is neither a size nor a percentage.`, 'Write it like 20MB or 10%.')
}

/** What the rules go by. */
export const checkingOptions = {
  verify: {
    kind: toggle,
    commands: checking,
    default: 'false',
    description:
      'Run every rule before publishing, as `check` always does. Without it, a rule runs only if it needs no extra download, or if you set its input, such as `max-size`.',
  },
  baseline: {
    kind: text,
    commands: checking,
    placeholder: 'LOCATION',
    description:
      'The image to compare platforms and sizes with, such as the last release. If it does not exist yet, you get a notice and the run goes on.',
  },
  requireAnnotations: {
    kind: list(parseRequiredAnnotation),
    commands: checking,
    placeholder: 'KEY[=VALUE]',
    aliases: ['require-annotation'],
    description:
      'Annotations that the index must have, as `KEY` (present and not empty) or `KEY=VALUE`. For a value with a comma, write a JSON array.',
  },
  requireAttestations: {
    kind: list(parseAttestation),
    commands: checking,
    placeholder: 'KIND',
    aliases: ['require-attestation'],
    description: 'Attestations that every image must have: `provenance`, `sbom` or a predicate type.',
  },
  requirePrograms: {
    kind: list(parseProgram),
    commands: checking,
    placeholder: 'PROGRAM',
    aliases: ['require-program'],
    description:
      'Programs that every image must have and be able to start, as names on its `PATH` or as paths. This is for what an app calls later, such as `ffmpeg`.',
  },
  smokeTest: {
    kind: toggle,
    commands: checking,
    default: 'false',
    description:
      'Start each image as it is, and watch it, before anything is written. It needs Docker or Podman, and QEMU for the platforms of other CPUs.',
  },
  smokeCommands: {
    kind: list(parseSmokeCommand, 'lines'),
    commands: checking,
    placeholder: 'ARGUMENTS',
    aliases: ['smoke-command'],
    description:
      'Commands that must exit with 0 in every image, each as the words that follow the image in `docker run`. Write one a line. A line may begin with `NAME=value` words and `--entrypoint PROGRAM`. It works without `smoke-test`.',
  },
  smokeTime: {
    kind: value(parseSmokeTime),
    commands: checking,
    default: '10s',
    placeholder: 'DURATION',
    description:
      'How long `smoke-test` watches an image. A command, or an emulated image that is still busy, gets up to 12 times as long, and at least 30 seconds.',
  },
  maxSize: {
    kind: optional(parseSize),
    commands: checking,
    placeholder: 'SIZE',
    description: 'The largest size of one image, compressed, such as `250MB` or `1GiB`.',
  },
  maxGrowth: {
    kind: optional(parseGrowth),
    commands: checking,
    placeholder: 'SIZE|PERCENT',
    description: 'The most that one image may have grown since `baseline`, such as `20MB` or `10%`.',
  },
  rules: {
    kind: ruleSettings,
    commands: checking,
    placeholder: 'RULE=LEVEL',
    aliases: ['rule'],
    description: 'Change how a rule is reported, as `RULE=error`, `RULE=warning` or `RULE=off`.',
  },
  comment: {
    kind: toggle,
    commands: checking,
    isForWholeStep: true,
    default: 'false',
    description:
      'Post the result of the checks as one pull-request comment, and keep it up to date (in the action only). It needs `pull-requests: write`.',
  },
  commentKey: {
    kind: text,
    commands: checking,
    isForWholeStep: true,
    placeholder: 'KEY',
    description:
      'Tells apart the comments on several images of one repository, such as `alpine` and `debian`. By default there is one comment for each repository.',
  },
  cache: {
    kind: toggle,
    commands: commandNames,
    default: 'false',
    description:
      "Keep manifests, configs and layer scans by digest between runs. The action uses GitHub's cache, and the command line a folder in the user's cache directory.",
  },
} satisfies Record<string, Option>
