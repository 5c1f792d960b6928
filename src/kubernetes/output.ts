import { chmod, realpath, stat, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { usageError } from '../base/errors.ts'
import { makeFolder, replaceFile, scratchFolder, unlessNoSuchFile } from '../base/fs.ts'
import type { Runtime } from '../base/runtime.ts'

/**
 * Does all that can fail in writing a file, and returns the step that puts it in place at once.
 * A link, and the mode of a file that is there, stay.
 */
export async function stageOutput(output: string, bytes: Uint8Array, runtime: Runtime): Promise<() => Promise<void>> {
  const given = resolve(runtime.cwd, output)
  const existing = await stat(given).catch(unlessNoSuchFile)
  if (existing?.isDirectory() || /[\\/]$/.test(output))
    throw usageError(`\`output\`: ${output} is a folder.`, 'Name a file. All documents go into it.')
  // A pipe or device cannot be replaced.
  if (existing && !existing.isFile()) return () => writeFile(given, bytes)
  const path = existing ? await realpath(given) : given
  await makeFolder(dirname(path))
  const staged = join(await scratchFolder(runtime, dirname(path)), 'output')
  await writeFile(staged, bytes)
  if (existing) await chmod(staged, existing.mode)
  return () => replaceFile(staged, path)
}
