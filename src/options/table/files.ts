import { usageError } from '../../base/errors.ts'
import { quote } from '../../base/text.ts'
import { isMediaType } from '../../oci/media-types.ts'
import { parseCompression } from '../compression.ts'
import { list, optional, text, toggle, value } from '../kinds.ts'
import type { Option } from '../option.ts'

function parseMediaType(written: string): string {
  if (isMediaType(written)) return written
  throw usageError(`${quote(written)} is not a media type.`, 'Write it like application/spdx+json.')
}

export const fileOptions = {
  spec: {
    kind: text,
    commands: ['create', 'check'],
    placeholder: 'FILE',
    description: 'A manifest-tool YAML file, in place of `images`, `tags` and `annotations`.',
  },
  fillFrom: {
    kind: list(String),
    commands: ['create', 'check', 'copy'],
    placeholder: 'REPOSITORY',
    description:
      'Repositories or files from which to get the content that a source layout or archive lacks. Content that the target already has is found without this.',
  },
  compression: {
    kind: optional(parseCompression),
    commands: ['create', 'check', 'copy', 'build', 'resolve'],
    isForWholeStep: true,
    placeholder: 'CODEC[:LEVEL]',
    description:
      'How to compress the layers of `docker save` tarballs and of builds, on every core: `gzip`, `zstd`, or with a level such as `gzip:2`. It changes their digests. When unset, each layer gets gzip on one core. Layers that are compressed already stay as they are.',
  },
  since: {
    kind: list(String),
    commands: ['copy'],
    placeholder: 'LOCATION',
    description:
      'Leave the layers of these images out of a layout or archive. The result can then be loaded only where those images are already present.',
  },
  files: {
    kind: list(String, 'lines'),
    commands: ['upload', 'build'],
    placeholder: 'FILE',
    helpIn: {
      build: { placeholder: 'SOURCE:DESTINATION', description: 'What to put on the base, and where in the image.' },
    },
    aliases: ['file'],
    description:
      'For `upload`, the file to push; on the command line, `-` is standard input. For `build`, what to put on the base, as `SOURCE:DESTINATION`.',
  },
  raw: {
    kind: toggle,
    commands: ['inspect'],
    default: 'false',
    description:
      "Print the exact bytes of one manifest, and nothing else. For an index, name one platform in `platforms` to get that image's manifest instead.",
  },
  mediaType: {
    kind: value(parseMediaType),
    commands: ['upload'],
    default: 'application/octet-stream',
    placeholder: 'TYPE',
    description: 'The media type in the descriptor of an uploaded file.',
  },
} satisfies Record<string, Option>
