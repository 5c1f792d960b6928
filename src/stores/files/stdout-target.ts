import type { Bytes } from '../../base/bytes.ts'
import { usageError } from '../../base/errors.ts'
import { temporaryFolder } from '../../base/fs.ts'
import { type Runtime, standardStream } from '../../base/runtime.ts'
import type { FileFormat } from '../location.ts'
import { packArchive } from './archive-writer.ts'
import type { NamedEntry } from './file-store.ts'
import { FileTarget } from './file-target.ts'
import { Spool } from './spool.ts'

/** An archive on standard output. Nothing goes out until all of it is at hand. */
export class StdoutTarget extends FileTarget {
  readonly #write: (bytes: Bytes) => Promise<void>
  readonly #format: FileFormat
  #tar: Bytes | undefined

  constructor(format: FileFormat, runtime: Runtime) {
    const spool = new Spool(async () => temporaryFolder(runtime.env), runtime)
    super({ format, label: standardStream, path: standardStream }, spool)
    if (!runtime.writeStdout) {
      throw usageError(
        `${this.name} means standard output. An archive cannot be written there when it is a terminal or the action's log, or when --json is set.`,
        'Pipe it into another program, or name a file. A file named "-" is ./-.',
      )
    }
    this.#write = runtime.writeStdout
    this.#format = format
  }

  protected async old(): Promise<undefined> {
    return undefined
  }

  protected async unnamedIn(): Promise<NamedEntry[]> {
    return []
  }

  protected async prepare(): Promise<void> {
    this.#tar = await packArchive(this.#format, await this.newEntries(), this, this.spool)
  }

  protected async commit(): Promise<void> {
    if (this.#tar) await this.#write(this.#tar)
  }
}
