import { createReadStream } from 'node:fs'
import { readdir, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { type Bytes, collect } from '../base/bytes.ts'
import { compareText, uniqueBy } from '../base/collections.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { unlessNoSuchFile } from '../base/fs.ts'
import { limits } from '../base/limits.ts'
import { type Runtime, standardStream } from '../base/runtime.ts'
import { settleAll } from '../base/tasks.ts'
import { expandPath } from '../stores/files/paths.ts'
import { parseYaml, type YamlFile } from './yaml-file.ts'

const extensions = /\.(ya?ml|json)$/i

/** In the order given, each once. A folder or pattern never gives `output`, which is the last run's result. */
export async function readYamlFiles(
  paths: readonly string[],
  output: string | undefined,
  runtime: Runtime,
): Promise<YamlFile[]> {
  const { cwd, stdin } = runtime
  if (!stdin && (paths.length === 0 || paths.includes(standardStream)))
    throw usageError('`yaml` names no file, and the action has no standard input.', 'Name the files or folders.')
  const isOutput = (path: string): boolean => output !== undefined && resolve(cwd, path) === resolve(cwd, output)
  const listed = await settleAll(paths.map((path) => filesAt(path, isOutput, runtime)))
  const names = uniqueBy(paths.length > 0 ? listed.flat() : [standardStream], (name) => resolve(cwd, name))
  const contents: [bytes: Buffer, name: string][] = []
  for (const name of names) {
    if (stdin && name === standardStream) contents.push([await readStandardInput(stdin, runtime), 'standard input'])
    else contents.push([await collect(createReadStream(resolve(cwd, name)), limits.yaml, name), name])
  }
  const files = await settleAll(contents.map(async ([bytes, name]) => parseYaml(bytes, name)))
  if (files.some(({ nodes, stream }) => nodes.tree.get(stream, 'link'))) return files
  // What a failed export leaves must not become a release.
  throw new StitchError('invalid', `There is no document in ${contents.map(([, name]) => name).join(', ')}.`, {
    remedy: 'Check `yaml`, and the step or command that makes the YAML.',
  })
}

function readStandardInput(stdin: Bytes, { log }: Runtime): Promise<Buffer> {
  log.info('Reading standard input.')
  return collect(stdin, limits.yaml, 'Standard input')
}

/** As with kubectl and ko, a folder does not give what is in its subfolders. */
async function filesAt(path: string, isOutput: (path: string) => boolean, { cwd, log }: Runtime): Promise<string[]> {
  if (path === standardStream) return [path]
  const isPattern = path.includes('*')
  if (!isPattern) {
    const stats = await stat(resolve(cwd, path)).catch(unlessNoSuchFile)
    if (!stats) throw new StitchError('not-found', `There is no ${path} in ${cwd}.`, { remedy: 'Check `yaml`.' })
    if (!stats.isDirectory()) return [path]
  }
  const found = isPattern
    ? await expandPath(path, cwd)
    : (await readdir(resolve(cwd, path))).sort(compareText).map((name) => join(path, name))
  const isFolder = await Promise.all(
    found.map(async (name) => (await stat(resolve(cwd, name)).catch(unlessNoSuchFile))?.isDirectory()),
  )
  const files = found.filter((name, at) => !isFolder[at] && extensions.test(name) && !isOutput(name))
  const deeper = `To read subfolders too, write ${isPattern ? 'FOLDER/**' : join(path, '**')}.`
  if (files.length === 0)
    throw new StitchError('not-found', `${path} has no .yaml, .yml or .json file.`, { remedy: deeper })
  if (!isPattern && isFolder.includes(true)) log.notice(`Only the files directly in ${path} are read. ${deeper}`)
  return files
}
