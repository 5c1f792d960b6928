// The programs of supervisord: https://supervisord.org/configuration.html
import { posix } from 'node:path'
import { splitWords } from '../base/words.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { optionValue, readOptions } from './command-options.ts'
import { unknownProgram } from './facts.ts'
import { childCall, type Invocation, type Start, withVariables } from './invocation.ts'
import { expandGlob } from './patterns.ts'
import { absolute, type TracedImage, textOf } from './traced-image.ts'
import { isKnown, unknown } from './unknown.ts'
import { userNamed } from './users.ts'

const defaultFiles = [
  '/usr/etc/supervisord.conf',
  '/usr/local/etc/supervisord.conf',
  'supervisord.conf',
  'etc/supervisord.conf',
  '/etc/supervisord.conf',
  '/etc/supervisor/supervisord.conf',
]

interface Section {
  readonly name: string
  /** The file that has it. */
  readonly path: string
  readonly settings: Map<string, string>
}

/** Whether the program is supervisord. */
export function followSupervisord(image: TracedImage, start: Start): boolean {
  const [program = '', ...args] = start.call.words
  if (baseNameOf(program) !== 'supervisord') return false
  const named = optionValue(readOptions(args, 'c configuration u l e j d', { isPermuted: true }), 'c', 'configuration')
  const paths = (named ? [named] : defaultFiles).map((path) => absolute(start.call.folder, path))
  const path = paths.find((each) => isKnown(each) && image.files.find(each))
  const sections = path === undefined ? [] : sectionsFrom(image, path, start.call)
  const ofSupervisor = sections.find(({ name }) => name === 'supervisord')
  const call = ofSupervisor ? withSettings(image, childCall(start, []), ofSupervisor) : childCall(start, [])
  const programs = sections.filter(({ name }) => /^(fcgi-)?program:/.test(name))
  for (const section of programs) followProgram(image, start, call, section)
  if (programs.length === 0)
    start.flaws.push(unknownProgram('the programs that supervisord runs are not in settings that the image holds'))
  return true
}

function sectionsFrom(image: TracedImage, path: string, call: Invocation): Section[] {
  const read = (file: string): Section[] => parseSections(textOf(image.files.find(file)) ?? '', file)
  const sections = read(path)
  const include = sections.find(({ name }) => name === 'include')
  const patterns = (include && settingOf(include, 'files', call))?.split(/\s+/).filter(isKnown) ?? []
  const included = patterns.flatMap((pattern) => expandGlob(image.files, absolute(posix.dirname(path), pattern)))
  return [...sections, ...included.flatMap(read)]
}

/** As Python's configparser reads them: an indented line goes on with the value before it. */
export function parseSections(text: string, path: string): Section[] {
  const sections: Section[] = []
  let key: string | undefined
  let keyIndent = 0
  for (const written of text.split(/\r?\n/)) {
    const line = written.replace(/(^|\s)[;#].*/s, '').trim()
    const indent = written.length - written.trimStart().length
    const settings = sections.at(-1)?.settings
    if (!line) continue
    if (key !== undefined && indent > keyIndent) settings?.set(key, `${settings.get(key)} ${line}`.trim())
    else if (line.startsWith('[')) {
      sections.push({ name: line.slice(1, line.lastIndexOf(']')), path, settings: new Map() })
      key = undefined
    } else {
      const separator = line.search(/[=:]/)
      key = line.slice(0, Math.max(0, separator)).trim().toLowerCase()
      keyIndent = indent
      settings?.set(key, line.slice(separator + 1).trim())
    }
  }
  return sections
}

function settingOf({ name, path, settings }: Section, key: string, { environment }: Invocation): string | undefined {
  return settings.get(key)?.replace(/%%|%\((\w+)\)\d*[sd]/g, (all, variable?: string) => {
    if (variable === undefined) return all.slice(1)
    if (variable === 'here') return posix.dirname(path)
    if (variable === 'program_name') return name.slice(name.indexOf(':') + 1)
    return (variable.startsWith('ENV_') ? environment.get(variable.slice('ENV_'.length)) : undefined) ?? unknown
  })
}

function withSettings(image: TracedImage, call: Invocation, section: Section): Invocation {
  const [user, folder, environment] = ['user', 'directory', 'environment'].map((key) => settingOf(section, key, call))
  const pairs = [...(environment ?? '').matchAll(/\b(\w+)=(?:"([^"]*)"|'([^']*)'|([^,\s]*))/g)]
  return withVariables(
    {
      ...call,
      user: user ? userNamed(image, user) : call.user,
      folder: folder ? absolute(call.folder, folder) : call.folder,
    },
    pairs.map(([, name = '', double, single, plain]) => [name, double ?? single ?? plain ?? '']),
  )
}

function followProgram(image: TracedImage, start: Start, inherited: Invocation, section: Section): void {
  const autostart = settingOf(section, 'autostart', inherited) ?? 'true'
  const words = splitWords(settingOf(section, 'command', inherited) ?? '')
  if (!words[0] || /^(false|no|off|0)$/i.test(autostart)) return
  const script = image.files.find(section.path)
  // A script may have turned it off, or filled in a template.
  const mayDiffer = !isKnown(autostart) || image.changes.mayHaveTouched(section.path) || /\{\{|\$\{?\w/.test(words[0])
  const call = { ...withSettings(image, inherited, section), role: 'service', words, script } as const
  image.follow(start, call, mayDiffer ? 'alternative' : 'service')
}
