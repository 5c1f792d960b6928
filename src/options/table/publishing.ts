import { usageError } from '../../base/errors.ts'
import { quote } from '../../base/text.ts'
import { parseDuration } from '../../base/units.ts'
import { atMostOne, type Kind, list, splitList, text, toggle, value } from '../kinds.ts'
import type { Option } from '../option.ts'

const making = ['create', 'build'] as const

/** A guard that can never match would fail in silence. */
function parseTagPattern(pattern: string): string {
  if (/^[\w*][\w.*-]*$/.test(pattern)) return pattern
  throw usageError(
    `${quote(pattern)} can match no tag.`,
    'Write the tag alone, with no repository. "*" is the only wildcard, as in *.*.* or v*.',
  )
}

const repositories: Kind<string[]> = {
  shape: 'list',
  parse: (texts) => [...new Set(texts.flatMap((text) => splitList(text, 'commas')))],
}

/** Where the result goes, and how. */
export const publishingOptions = {
  repository: {
    kind: repositories,
    kindIn: { inspect: atMostOne(repositories), upload: atMostOne(repositories), resolve: atMostOne(repositories) },
    commands: [...making, 'check', 'inspect', 'copy', 'upload', 'resolve'],
    placeholder: 'HOST/NAME',
    description:
      "The target repositories, each of which gets the bare tags. Bare digests and the outputs mean the first. By default the first tag's. `inspect`, `upload` and `resolve` take one.",
  },
  tags: {
    kind: list((tag) => tag.trim()),
    commands: [...making, 'check', 'copy', 'resolve'],
    placeholder: 'TAG',
    aliases: ['t', 'tag'],
    description:
      'Bare tags in `repository`, or full locations on any number of registries or in files. `check` only reads them, to check what they would lose.',
  },
  pushByDigest: {
    kind: toggle,
    commands: [...making, 'copy'],
    default: 'false',
    description: 'Publish with no tag. Otherwise empty `tags` is an error, but for a dry run.',
  },
  referrers: {
    kind: toggle,
    commands: [...making, 'copy'],
    default: 'true',
    description: 'Take along the signatures, SBOMs and attestations of whatever is copied.',
  },
  append: {
    kind: toggle,
    commands: [...making, 'check'],
    default: 'false',
    description:
      'Start from what the first tag holds, if anything. A new image replaces its platform. For jobs that run at the same time, use `join`.',
  },
  join: {
    kind: text,
    commands: making,
    isForWholeStep: true,
    placeholder: 'KEY',
    description:
      'A key that the jobs of a matrix share, such as the run ID. Each job adds its image, and whichever completes `platforms` publishes. With no `images`: publish the complete set, or fail.',
  },
  joinRepository: {
    kind: text,
    commands: making,
    placeholder: 'HOST/NAME',
    description: 'Where the jobs of a `join` leave their images for each other. By default the first target.',
  },
  joinWait: {
    kind: value(parseDuration),
    commands: making,
    isForWholeStep: true,
    default: '10s',
    placeholder: 'TIME',
    description: 'How long a job of a `join` keeps looking for the others, for registries whose reads lag.',
  },
  platformTags: {
    kind: list(String),
    commands: making,
    placeholder: 'TEMPLATE',
    aliases: ['platform-tag'],
    description: 'Also tag each image, such as `{tag}-{arch}{-variant}`. No such tag may be one of the sources.',
  },
  immutableTags: {
    kind: list(parseTagPattern),
    commands: [...making, 'copy'],
    placeholder: 'PATTERN',
    aliases: ['immutable-tag'],
    description:
      'Tags that may never move, as patterns such as `*.*.*`. One that holds another digest fails the run before any write. But an index that differs only in `created` is kept as the release.',
  },
  forwardOnly: {
    kind: list(parseTagPattern),
    commands: [...making, 'check'],
    placeholder: 'PATTERN',
    description:
      'Tags that never go back to an earlier version, as patterns such as `*` or `latest`. One that holds a later version stays as it is, and the run succeeds.',
  },
  deferTags: {
    kind: toggle,
    commands: making,
    isForWholeStep: true,
    default: 'false',
    description:
      'Push by digest, and leave the tags to a later step. The output `pending` is for its `finish`. In between you can sign or test the images.',
  },
  finish: {
    kind: text,
    commands: making,
    isForWholeStep: true,
    placeholder: 'PENDING',
    description:
      'Write the tags that a step with `defer-tags` has left, given its output `pending`. Beside it, only the inputs that every command takes are allowed.',
  },
  dryRun: {
    kind: toggle,
    commands: [...making, 'resolve', 'copy'],
    isForWholeStep: true,
    default: 'false',
    description: 'Read, check, report and set the outputs, but write nothing.',
  },
} satisfies Record<string, Option>
