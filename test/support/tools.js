import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, isAbsolute, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { runProcess } from './process.js'

let folders

function searchPath() {
  const goPath = spawnSync('go', ['env', 'GOPATH'], { encoding: 'utf8' }).stdout?.trim().split(delimiter)[0]
  return [
    fileURLToPath(new URL('../../.tools/bin', import.meta.url)),
    ...(goPath ? [join(goPath, 'bin')] : []),
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
  ]
}

/** The path of a program in the project's .tools/bin, Go's bin folder or PATH. Throws if it is missing. */
export function tool(name) {
  if (isAbsolute(name)) return name
  folders ??= searchPath()
  const found = folders.map((folder) => resolve(folder, name)).find((path) => existsSync(path))
  if (!found) throw new Error(`${name} is not installed. Run .ci/install-tools (with "peers" for regctl and buildx).`)
  return found
}

export function node24(cpu = process.arch) {
  const path = fileURLToPath(new URL(`../../.tools/node24/node_modules/node-linux-${cpu}/bin/node`, import.meta.url))
  if (!existsSync(path)) throw new Error('Node 24 is not installed. Run .ci/install-tools.')
  return path
}

/**
 * Runs a tool in a clean environment, with the options of `runProcess` (`env`, `cwd`, `registries`, `stdin`, `timeout`,
 * `encoding`). Returns `{stdout, stderr}`, and rejects with the output if the tool fails.
 */
export async function exec(name, args = [], options = {}) {
  const result = await runProcess(tool(name), args, options)
  if (result.code === 0) return result
  const message = `${name} ${args.join(' ')} ended with ${result.signal ?? result.code}:\n${result.stdout}${result.stderr}`
  throw Object.assign(new Error(message), result)
}

/** A path in the test data, whose folder OCI_STITCH_TEST_DATA names. Throws if it is not there. */
export function testData(...path) {
  const folder = process.env.OCI_STITCH_TEST_DATA
  if (!folder) throw new Error('Set OCI_STITCH_TEST_DATA to the folder of the test data.')
  const found = resolve(folder, ...path)
  if (!existsSync(found)) throw new Error(`The test data lacks ${found}. Check OCI_STITCH_TEST_DATA.`)
  return found
}
