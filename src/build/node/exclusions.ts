import { readFile } from 'node:fs/promises'
import { join, sep } from 'node:path'
import dockerignore from '@balena/dockerignore'
import { StitchError } from '../../base/errors.ts'
import { unlessNoSuchFile } from '../../base/fs.ts'
import { decodeText, quote } from '../../base/text.ts'
import { type Chooser, mayHoldSecrets } from '../host-files.ts'

/** Package managers' notes hold times and paths of this machine. */
const toolMetadata = /(^|\/)node_modules\/(\.cache|\.modules\.yaml|\.pnpm-workspace-state[^/]*)$/

/** At any depth, and whatever `.dockerignore` says. */
function isAlwaysLeftOut(name: string): boolean {
  return mayHoldSecrets(name) || toolMetadata.test(name)
}

/** Says what goes into the image, by the way down from the app's folder. */
export async function readExclusions(folder: string): Promise<Chooser> {
  const path = join(folder, '.dockerignore')
  const bytes = await readFile(path).catch(unlessNoSuchFile)
  const lines = bytes ? decodeText(bytes, path).split(/\r\n?|\n/) : []
  const rules = dockerignore.default({ ignorecase: false })
  for (const [at, line] of lines.entries()) {
    // Docker takes these literally, and the library would leave them to a regular expression.
    const pattern = sep === '/' ? line.replace(/\\.|[+(){}|]/g, (found) => found.padStart(2, '\\')) : line
    try {
      rules.add(pattern).ignores('probe')
    } catch (cause) {
      const remedy = 'Close its "[", or put a backslash in front.'
      throw new StitchError('invalid', `${path}:${at + 1}: ${quote(line)} is not a pattern.`, { remedy, cause })
    }
  }
  const hasExceptions = lines.some((line) => line.trim().startsWith('!'))
  return (name) => {
    if (isAlwaysLeftOut(name)) return 'skip'
    // The library's cache takes a name such as "constructor" for an answer, so it is asked about what is below.
    if (!rules.ignores(name in Object.prototype ? `${name}/.` : name)) return 'take'
    return hasExceptions ? 'search' : 'skip'
  }
}
