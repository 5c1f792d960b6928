import { createReadStream } from 'node:fs'
import { resolve } from 'node:path'
import { collect } from '../base/bytes.ts'
import { messageOf, systemCode, usageError } from '../base/errors.ts'
import type { Limit } from '../base/limits.ts'
import { decodeText, quote } from '../base/text.ts'

const largest: Limit = { max: 4 * 1024 * 1024, text: '4 MiB for a key or a trusted root' }

/** The text of a file that `setting` names. */
export async function readSettingFile(path: string, setting: string, cwd: string): Promise<string> {
  const description = `${setting}: ${quote(path)}`
  try {
    return decodeText(await collect(createReadStream(resolve(cwd, path)), largest, description), description)
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error
    throw usageError(
      `${description} ${systemCode(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${messageOf(error)})`}.`,
      `Paths start from ${cwd}. In a workflow, check out the repository first.`,
    )
  }
}
