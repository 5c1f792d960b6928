import { type CompressionSetting, hasZstdEncoder } from '../base/compression.ts'
import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'

const codecs = { gzip: { usual: 6, most: 9 }, zstd: { usual: 3, most: 19 } }

export function parseCompression(text: string): CompressionSetting {
  const [, codec, digits] = /^(\w+)(?::\s*(\d+))?$/.exec(text.toLowerCase()) ?? []
  if (codec !== 'gzip' && codec !== 'zstd')
    throw usageError(`${quote(text)} is not a choice.`, 'Write gzip or zstd, with a level if you like: gzip:2.')
  const { usual, most } = codecs[codec]
  const level = digits === undefined ? usual : Number(digits)
  if (level < 1 || level > most) throw usageError(`${codec} has no level ${digits}.`, `Its levels are 1 to ${most}.`)
  if (codec === 'zstd' && !hasZstdEncoder) {
    throw usageError(
      `zstd cannot be written by Node ${process.versions.node}, which has no encoder for it.`,
      'Use Node 22.15 or later, as the action does, or choose gzip.',
    )
  }
  return { codec, level }
}
