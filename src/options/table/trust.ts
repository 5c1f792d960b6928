import { parseSigner } from '../../trust/signer.ts'
import { list, text } from '../kinds.ts'
import type { Option } from '../option.ts'

const verifying = ['create', 'check', 'build', 'copy', 'inspect', 'resolve'] as const

/** Whose signature a source must have. */
export const trustOptions = {
  signers: {
    kind: list(parseSigner, 'lines'),
    commands: verifying,
    placeholder: 'SIGNER',
    aliases: ['signer'],
    description:
      'Accept only source images that are signed by one of these: `key=PEM-FILE`, or `identity=PATTERN issuer=URL [source-repository=URL] [log=optional]`. Write one a line. `*` is the only wildcard.',
  },
  trustedRoot: {
    kind: text,
    commands: verifying,
    placeholder: 'FILE',
    description:
      'A Sigstore `trusted_root.json`, for `identity=` signers. By default the public one is fetched through TUF. Keys need none.',
  },
} satisfies Record<string, Option>
