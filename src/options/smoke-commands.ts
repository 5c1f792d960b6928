import { usageError } from '../base/errors.ts'
import { splitOnce } from '../base/text.ts'
import { parseDuration } from '../base/units.ts'
import { splitWords } from '../base/words.ts'
import type { SmokeCommand } from '../smoke/settings.ts'

const quoted = /\\.|"(?:[^"\\]|\\.)*"|'[^']*'/gs
const longestTime = 10 * 60_000

/** The errors do not repeat the line, because its variables may hold a secret. */
export function parseSmokeCommand(line: string): SmokeCommand {
  const unquoted = line.replace(quoted, 'x')
  if (/["'\\]/.test(unquoted))
    throw usageError(
      'A line has a quote that is not closed, or ends in a backslash.',
      'Write each command on one line, with quotes as in a shell.',
    )
  if (/(^|\s)(&&|\|\|?|\d?[<>]\S*)(\s|$)|;(\s|$)/.test(unquoted))
    throw usageError(
      'A line has an operator such as && or |, and no shell reads it.',
      "Write --entrypoint sh -c 'COMMANDS', or put each command on a line of its own.",
    )
  if (/^(docker|podman) run\b/.test(line))
    throw usageError(
      'A line starts with the whole `docker run` command.',
      'Write only the words that follow the image, such as --version.',
    )
  const args = splitWords(line)
  const variables: [string, string][] = []
  let entrypoint: string | undefined
  for (let [word] = args; word !== undefined; [word] = args) {
    const [name, value] = splitOnce(word, '=')
    if (name === '--entrypoint' && entrypoint === undefined) {
      entrypoint = value ?? args.splice(1, 1)[0]
      if (entrypoint === undefined)
        throw usageError(
          'A line has --entrypoint without a program.',
          'Write it like --entrypoint /app/tool --version.',
        )
    } else if (value !== undefined && /^[a-z_][\w.]*$/i.test(name)) variables.push([name, value])
    else break
    args.shift()
  }
  return { variables, entrypoint, args }
}

export function parseSmokeTime(text: string): number {
  const time = parseDuration(text)
  if (time >= 100 && time <= longestTime) return time
  throw usageError('It is out of range.', 'Write a time from 100ms to 10m.')
}
