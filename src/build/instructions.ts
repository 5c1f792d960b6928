import { posix, win32 } from 'node:path'
import { usageError } from '../base/errors.ts'
import { tryParseJson } from '../base/json.ts'
import type { Log } from '../base/log.ts'
import { didYouMean } from '../base/suggest.ts'
import { quote, splitOnce } from '../base/text.ts'
import type { ImageConfig } from '../oci/config.ts'
import { formatPlatform, type Platform } from '../oci/platform.ts'
import type { Settings } from './app.ts'
import { inheritedConfig } from './config.ts'
import { type VariableLookUp, WordFault, wordsOf } from './dockerfile-words.ts'

const names = ['USER', 'ENV', 'WORKDIR', 'EXPOSE', 'LABEL', 'CMD'] as const

/** One line of `config`. */
export interface Instruction {
  readonly name: (typeof names)[number]
  readonly rest: string
}

export function parseInstructions(lines: readonly string[]): Instruction[] {
  const joined: string[] = []
  for (const line of lines)
    joined.push(
      joined.at(-1)?.endsWith('\\') && !/:\\$/.test(joined.at(-1) ?? '')
        ? `${joined.pop()?.slice(0, -1)}${line}`
        : line,
    )
  return joined.map((line) => {
    const [, first = '', rest = ''] = /^\s*(\S*)\s*(.*?)\s*$/s.exec(line) ?? []
    const name = names.find((known) => known === first.toUpperCase())
    if (name && rest) return { name, rest }
    if (name)
      throw usageError(`\`config\`: ${name} has no value.`, 'If it comes from an expression, check that it has one.')
    throw usageError(
      `\`config\`: ${quote(first)} is no instruction that it takes.`,
      `${didYouMean(first, names)}It takes ${names.join(', ')}. \`entrypoint\` sets the entrypoint, and \`files\` adds files.`,
    )
  })
}

/** What the lines mean in a Dockerfile that starts from this base, on top of an app's own settings. */
export function applyInstructions(
  instructions: readonly Instruction[],
  initial: Settings,
  { base, platform }: { base: ImageConfig | undefined; platform: Platform },
  log: Log,
): Settings {
  const inherited = inheritedConfig(base).Env ?? []
  const variables = new Map(inherited.map((line) => splitOnce(line, '=')))
  let settings = initial
  for (const instruction of instructions) {
    for (const [name, value] of Object.entries(settings.env ?? {})) variables.set(name, value)
    const lookUp: VariableLookUp = (name, hasDefault) => {
      if (!variables.has(name) && !hasDefault)
        log.warning(
          `\`config\`: $${name} is not set in the image for ${formatPlatform(platform)}, so it is empty. The runner's own variables do not count.`,
        )
      return variables.get(name)
    }
    const workingDir = settings.workingDir ?? base?.config?.WorkingDir
    settings = { ...settings, ...changeBy(instruction, { ...settings, workingDir }, lookUp, platform.os === 'windows') }
  }
  return settings
}

function changeBy(instruction: Instruction, now: Settings, lookUp: VariableLookUp, isWindows: boolean): Settings {
  const { name, rest } = instruction
  const words = (text: string, splits = true): string[] => {
    try {
      return wordsOf(text, lookUp, { splits, escapes: !isWindows })
    } catch (error) {
      if (!(error instanceof WordFault)) throw error
      return refuse(instruction, error.message)
    }
  }
  switch (name) {
    case 'ENV':
      return { env: { ...now.env, ...pairsOf(instruction, words) } }
    case 'LABEL':
      return { labels: { ...now.labels, ...pairsOf(instruction, words) } }
    case 'EXPOSE': {
      // Only here does the value of a variable give several words.
      const ports = words(rest).flatMap((word) => word.match(/\S+/g) ?? [])
      return { ports: [...(now.ports ?? []), ...ports.flatMap((port) => portsOf(port, instruction))] }
    }
    case 'CMD':
      return { cmd: cmdOf(instruction, isWindows) }
    case 'USER': {
      const [user, ...others] = words(rest, !isWindows)
      return user && others.length === 0 ? { user } : refuse(instruction, 'it takes one USER or USER:GROUP')
    }
    case 'WORKDIR': {
      const path = words(rest, false)[0] || refuse(instruction, 'its path is empty')
      return {
        workingDir: isWindows
          ? win32.resolve('C:\\', now.workingDir ?? '', path)
          : posix.resolve('/', now.workingDir ?? '', path),
      }
    }
  }
}

/** The value is left out of the message, since it may be a secret. */
function refuse({ name }: Instruction, problem: string): never {
  throw usageError(`\`config\`: a line with ${name} is not valid: ${problem}.`, 'Write it as in a Dockerfile.')
}

/** `KEY=VALUE …`, or the older `KEY VALUE`. */
function pairsOf(
  instruction: Instruction,
  words: (text: string, splits?: boolean) => string[],
): Record<string, string> {
  const [, key, value] = /^([^\s="']+|"[^\s="]+"|'[^\s=']+')\s+([^=].*)$/s.exec(instruction.rest) ?? []
  if (key && value) {
    const name = words(key, false)[0] || refuse(instruction, 'its key is empty')
    return { [name]: words(value, false)[0] ?? '' }
  }
  const pairs = words(instruction.rest).map((word): [string, string] => {
    const [name, text] = splitOnce(word, '=')
    return name && text !== undefined
      ? [name, text]
      : refuse(instruction, 'it takes KEY=VALUE, with quotes around a value that has spaces')
  })
  return Object.fromEntries(pairs)
}

function portsOf(word: string, instruction: Instruction): string[] {
  const [, from = '', to = from, protocol = 'tcp'] =
    /^(\d+)(?:-(\d+))?(?:\/(tcp|udp|sctp))?$/.exec(word.toLowerCase()) ?? []
  const [first, last] = [Number(from), Number(to)]
  if (first < 1 || last < first || last > 65_535)
    refuse(instruction, `${quote(word)} is no port, such as 8080 or 53/udp`)
  return Array.from({ length: last - first + 1 }, (_, at) => `${first + at}/${protocol}`)
}

/** Docker gives broken JSON to the shell, which is never what was meant. */
function cmdOf(instruction: Instruction, isWindows: boolean): string[] {
  const { rest } = instruction
  const json = tryParseJson(rest)
  if (Array.isArray(json) && json.every((word) => typeof word === 'string')) return json
  if (/^\[(?!\s+[-!]|\[)/.test(rest))
    refuse(instruction, 'it starts with "[", and is no JSON array of strings in double quotes')
  return isWindows ? ['cmd', '/S', '/C', rest] : ['/bin/sh', '-c', rest]
}
