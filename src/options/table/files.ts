import { list } from '../kinds.ts'
import type { Option } from '../option.ts'

export const fileOptions = {
  files: {
    kind: list(String, 'lines'),
    commands: ['upload', 'build'],
    placeholder: 'FILE',
    aliases: ['file'],
    description:
      'For `upload`, the file to push; on the command line, `-` is standard input. For `build`, what to put on the base, as `SOURCE:DESTINATION`.',
  },
} satisfies Record<string, Option>
