// What node, python, java, ruby and php are told to run.
import { quote } from '../base/text.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { optionValue, readOptions } from './command-options.ts'
import { childCall, type Role, type Start } from './invocation.ts'
import { excuseFor } from './look-up.ts'
import { absentImports, isNode, resolveNodeModule } from './node.ts'
import { findPythonModule, isPython, pythonModulePlaces } from './python.ts'
import { absolute, type TracedImage } from './traced-image.ts'
import { isKnown, unknown } from './unknown.ts'

interface Operand {
  readonly role: Role
  readonly name: string | undefined
}

/** Whether the program is one of these interpreters. */
export function followInterpreter(image: TracedImage, interpreter: Start): boolean {
  const [program = '', ...args] = interpreter.call.words
  const operand = operandOf(baseNameOf(program), args)
  if (operand?.name && operand.name !== '-') examineOperand(image, interpreter, operand.role, operand.name)
  return operand !== undefined
}

function operandOf(program: string, args: readonly string[]): Operand | undefined {
  if (isNode(program)) return { role: 'script', name: nodeScriptIn(args) }
  if (program === 'java') return { role: 'jar', name: jarIn(args) }
  if (isPython(program)) {
    // The options that follow -m or -c are the program's own.
    const end = args.findIndex((word) => /^-[a-bd-ln-zA-VY-Z]*[cm]$/.test(word))
    const given = readOptions(end < 0 ? args : args.slice(0, end + 2), 'c m W X check-hash-based-pycs')
    if (given.options.has('m')) return { role: 'module', name: given.options.get('m') }
    return { role: 'script', name: given.options.has('c') ? undefined : given.operands[0] }
  }
  if (/^ruby[\d.]*$/.test(program)) {
    const given = readOptions(args, 'e r I C E encoding enable disable')
    return {
      role: 'script',
      name: optionValue(given, 'e', 'S', 'C', 'x') === undefined ? given.operands[0] : undefined,
    }
  }
  if (/^php[\d.]*$/.test(program)) {
    const given = readOptions(args, 'c d f r B R F E S t z define php-ini file run rf rc re rz ri')
    const isInline = optionValue(given, 'r', 'run', 'R', 'S') !== undefined
    return { role: 'script', name: isInline ? undefined : (optionValue(given, 'f', 'file') ?? given.operands[0]) }
  }
  return undefined
}

const nodeOptionsWithValue = `e eval p print r require import loader experimental-loader C conditions env-file
  env-file-if-exists title run input-type inspect-port watch-path unhandled-rejections dns-result-order
  max-http-header-size disable-warning redirect-warnings icu-data-dir openssl-config experimental-config-file`

function nodeScriptIn(args: readonly string[]): string | undefined {
  const given = readOptions(args, nodeOptionsWithValue)
  const [first] = given.operands
  if (optionValue(given, 'e', 'eval', 'p', 'print', 'run', 'test') !== undefined || first === 'inspect')
    return undefined
  // Node has many more options, and a word after one that is not known here may be its value.
  const before = args[args.length - given.operands.length - 1] ?? ''
  return /^--[^=]+$/.test(before) && given.operands.length > 1 && !/\.[cm]?[jt]s$/.test(first ?? '') ? undefined : first
}

/** Options that are not known may stand before -jar. After a main class it would be the program's own argument. */
function jarIn(args: readonly string[]): string | undefined {
  const at = args.indexOf('-jar')
  const isOption = (word: string, place: number): boolean =>
    /^[-@]/.test(word) || word.includes(unknown) || /^(-cp|-classpath|-p|--[a-z-]+)$/.test(args[place - 1] ?? '')
  return at >= 0 && args.slice(0, at).every(isOption)
    ? args.slice(at + 1).find((word) => !word.startsWith('-'))
    : undefined
}

function examineOperand(image: TracedImage, interpreter: Start, role: Role, name: string): void {
  const { call } = interpreter
  const path = absolute(call.folder, name)
  if (!isKnown(path)) return
  const byNode = isNode(call.words[0] ?? '')
  const lookUp =
    role === 'module'
      ? findPythonModule(image, name, call)
      : byNode
        ? resolveNodeModule(image, path)
        : image.files.lookUp(path)
  const start = image.add(interpreter, { ...childCall(interpreter, [name]), role })
  if (lookUp?.kind === 'file') {
    start.found = lookUp
    if (byNode) start.flaws.push(...absentImports(image, start, lookUp))
  }
  if (lookUp?.kind === 'file' || lookUp?.kind === 'directory') return
  const places = role === 'module' ? pythonModulePlaces(name, call) : [path]
  if (places.some((place) => image.isMounted(image.files.lookUp(place).path)) || image.changes.originalOf(path)) return
  start.flaws.push({
    kind: 'absent',
    text: `the ${role} ${quote(name)}, which ${call.words[0]} is told to run, is not in the image`,
    remedy: 'Check the path and the working directory, and that the last stage copies it.',
    excuse: excuseFor(image, start, role === 'module' ? 'file' : 'own file', places),
  })
}
