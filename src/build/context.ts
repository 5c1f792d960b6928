import { basename, join } from 'node:path'
import { usageError } from '../base/errors.ts'
import { scratchFolder } from '../base/fs.ts'
import type { Environment } from '../base/runtime.ts'
import { once, remember } from '../base/tasks.ts'
import { quote } from '../base/text.ts'
import { type Digest, digestOf } from '../oci/digest.ts'
import type { RunContext } from '../stores/stores.ts'
import { type Base, openBase } from './base.ts'
import { type KoConfig, readKoConfig } from './ko-config.ts'
import { type BuiltLayer, type LayerEntry, writeLayer } from './layer.ts'

/** Eleven octal digits: the last second that a tar header can hold. */
const lastSecond = 8 ** 11 - 1

function timeOf({ SOURCE_DATE_EPOCH: text = '' }: Environment): Date {
  if (/^\s*\d*\s*$/.test(text) && Number(text) <= lastSecond) return new Date(Number(text) * 1000)
  throw usageError(
    `SOURCE_DATE_EPOCH is ${quote(text)}, which is no number of seconds since 1970.`,
    'Set it like this, or leave it unset: SOURCE_DATE_EPOCH=$(git log -1 --format=%ct)',
  )
}

/** What the builds of one run share. Each base is resolved once, and each distinct layer is written once. */
export class BuildContext {
  readonly context: RunContext
  /** Of every file, and of the image. */
  readonly time: Date
  readonly koConfig: () => Promise<KoConfig> = once(() => readKoConfig(this.context))
  readonly #outputs: readonly string[]
  readonly #bases = new Map<string, Promise<Base>>()
  readonly #layers = new Map<Digest, Promise<BuiltLayer>>()
  readonly #folder = once(() => scratchFolder(this.context))
  #files = 0

  /** `outputs` are the paths that the run writes to. */
  constructor(context: RunContext, outputs: readonly string[] = []) {
    this.context = context
    this.time = timeOf(context.env)
    this.#outputs = outputs
  }

  /** The result of the last build must not go into the next, where a target lies in a folder that is added. */
  readonly isOutput = (path: string): boolean =>
    this.#outputs.includes(path) || basename(path).startsWith('.oci-stitch-')

  /** A path that is free, and is removed at the end of the run. */
  async temporaryFile(): Promise<string> {
    return join(await this.#folder(), String(this.#files++))
  }

  base(text: string, wait?: number): Promise<Base> {
    return remember(this.#bases, text, () => openBase(text, this.context, wait))
  }

  layer(entries: readonly LayerEntry[], layerTarget: RunContext['layerTarget']): Promise<BuiltLayer> {
    return remember(this.#layers, digestOf(JSON.stringify(entries)), async () =>
      writeLayer(entries, this.time, await this.temporaryFile(), { ...this.context, layerTarget }),
    )
  }
}
