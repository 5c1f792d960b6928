import { baseNameOf } from '../rootfs/layer-files.ts'
import { optionValue, readOptions } from './command-options.ts'
import { unknownProgram } from './facts.ts'
import { childCall, type Start } from './invocation.ts'
import { absolute, type TracedImage, textOf } from './traced-image.ts'

/** Whether the program is foreman or one of its ports. They run each line of a Procfile with a shell. */
export function followProcfile(image: TracedImage, start: Start): boolean {
  const [program = '', ...args] = start.call.words
  const given = readOptions(args, 'f procfile e env p port t timeout', { isPermuted: true })
  const [verb, ...chosen] = given.operands
  if (!/^(foreman|forego|goreman|honcho)$/.test(baseNameOf(program)) || verb !== 'start') return false
  const script = image.files.find(absolute(start.call.folder, optionValue(given, 'f', 'procfile') ?? 'Procfile'))
  const lines = [...(textOf(script) ?? '').matchAll(/^([\w-]+):[ \t]*(\S.*)/gm)]
  for (const [, name = '', command = ''] of lines)
    if (chosen.length === 0 || chosen.includes(name))
      image.follow(start, { ...childCall(start, ['/bin/sh', '-c', command]), script }, 'service')
  if (lines.length === 0) start.flaws.push(unknownProgram(`the Procfile of ${program} is not in the image`))
  return true
}
