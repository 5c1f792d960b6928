import { usageError } from '../../base/errors.ts'
import { quote } from '../../base/text.ts'
import { parseDuration } from '../../base/units.ts'
import { atMostOne, type Kind, list, splitList, text, toggle, value } from '../kinds.ts'
import type { Option } from '../option.ts'

const making = ['create', 'build'] as const

/** A guard that can never match would fail in silence. */
function parseTagPattern(pattern: string): string {
  if (/^(true|yes|on)$/i.test(pattern))
    throw usageError(
      `It takes patterns of tags, and ${pattern} matches only a tag of that name.`,
      "To guard every tag, write '*'.",
    )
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
    helpIn: {
      check: { description: 'The repositories for tags and digests that are given without one.' },
      inspect: { description: 'The repository for digests that are given without one.' },
      upload: { description: 'The repository to push the file to.' },
      resolve: { description: 'The prefix of the repositories that built images are pushed to.' },
    },
    placeholder: 'HOST/NAME',
    description:
      'The repositories to publish to, each of which gets every bare tag, such as `latest`. A digest given without a repository is looked up in the first one, and the outputs name the first one. The default is the repository of the first tag. `inspect`, `upload` and `resolve` take only one.',
  },
  tags: {
    kind: list((tag) => tag.trim()),
    commands: [...making, 'check', 'copy', 'resolve'],
    placeholder: 'TAG',
    helpIn: {
      check: {
        description:
          'The tags that `create` would write, which are only read, to see whether they would lose a platform.',
      },
      resolve: { description: 'The tags for the images that are built, such as `latest`.' },
    },
    aliases: ['t', 'tag'],
    description:
      'The tags to write: bare tags such as `latest`, full references on any registry, or files such as `oci-archive:FILE`. Bare tags go into `repository`. `check` only reads them, to see whether they would lose a platform.',
  },
  pushByDigest: {
    kind: toggle,
    commands: [...making, 'copy'],
    default: 'false',
    description: 'Publish by digest only, with no tag. Without this, empty `tags` is an error, except in a dry run.',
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
      'Add the images to those that the first tag already holds, if it exists. A new image replaces the old one for the same platform. For jobs that run at the same time, use `join`.',
  },
  join: {
    kind: text,
    commands: making,
    isForWholeStep: true,
    placeholder: 'KEY',
    description:
      'Combine the images of all matrix jobs that share this key, such as the run ID. Each job leaves its image under a `join-…` tag, and the job that adds the last of `platforms` publishes the index. A step with no `images` publishes the index if every platform is there, and fails otherwise.',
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
    description:
      "How long a job of a `join` keeps looking for the other jobs' images, since some registries are slow to show a new tag.",
  },
  platformTags: {
    kind: list(String),
    commands: making,
    placeholder: 'TEMPLATE',
    aliases: ['platform-tag'],
    description:
      "Also give each platform's image a tag of its own, from a template such as `{tag}-{arch}{-variant}`. These tags must not overwrite a source.",
  },
  immutableTags: {
    kind: list(parseTagPattern),
    commands: [...making, 'copy'],
    placeholder: 'PATTERN',
    aliases: ['immutable-tag'],
    description:
      'Tags that may never move, as patterns such as `*.*.*`. If such a tag already holds another digest, the run fails before it writes anything. If the two indexes differ only in the `created` annotation, as after a rerun, the existing one is kept and the run succeeds.',
  },
  forwardOnly: {
    kind: list(parseTagPattern),
    commands: [...making, 'check', 'copy'],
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
      'Push by digest, and leave the tags to a later step. Pass the output `pending` to that step as its input `finish`. In between you can sign or test the images.',
  },
  finish: {
    kind: text,
    commands: making,
    isForWholeStep: true,
    placeholder: 'PENDING',
    description:
      'Write the tags that an earlier step deferred with `defer-tags`, given the `pending` output of that step. It can be combined only with the inputs that every command takes, such as `registry-auth`.',
  },
  dryRun: {
    kind: toggle,
    commands: [...making, 'resolve', 'copy'],
    isForWholeStep: true,
    default: 'false',
    description: 'Read, check, report and set the outputs, but write nothing.',
  },
} satisfies Record<string, Option>
