import { stat } from 'node:fs/promises'
import { resolve } from 'node:path'
import type { Codec } from '../../base/compression.ts'
import { usageError } from '../../base/errors.ts'
import { unlessNoSuchFile } from '../../base/fs.ts'
import { standardStream } from '../../base/runtime.ts'
import { remember } from '../../base/tasks.ts'
import type { FileFormat, FileLocation } from '../location.ts'
import type { TargetStore } from '../store.ts'
import type { RunContext, Stores } from '../stores.ts'
import { ArchiveTarget } from './archive-target.ts'
import { LayoutTarget } from './layout-target.ts'
import { requireName } from './names.ts'
import { StdoutTarget } from './stdout-target.ts'

const targets = new WeakMap<Stores, Map<string, TargetStore>>()

/** One path is one object in a run. Nothing is made on disk until something is written. */
export async function openTarget(location: FileLocation, context: RunContext): Promise<TargetStore> {
  const { path: label, name } = location
  if (label.includes('*')) throw usageError(`${label} is a pattern, and cannot be written.`, 'Name one path.')
  if (name) requireName(name)
  const path = label === standardStream ? label : resolve(context.cwd, label)
  const format = location.format ?? (await formatOf(path, label))
  const ofRun = remember(targets, context.stores, () => new Map<string, TargetStore>())
  const target = remember(ofRun, path, () => {
    if (format === 'oci') return new LayoutTarget(path, label, context)
    if (path === standardStream) return new StdoutTarget(format, context)
    return new ArchiveTarget({ path, label, format, codec: codecFor(label) }, context)
  })
  if (target.name.startsWith(`${format}:`)) return target
  throw usageError(
    `${target.name} and ${format}:${label} name the same path in different formats.`,
    'Spell it the same way each time.',
  )
}

async function formatOf(path: string, label: string): Promise<FileFormat> {
  if (/[\\/]$/.test(label) || (await stat(path).catch(unlessNoSuchFile))?.isDirectory()) return 'oci'
  if (/\.(tar(\.\w+)?|tgz|tzst)$/i.test(label)) return 'oci-archive'
  throw usageError(
    `${label} could be a folder or an archive.`,
    `Write oci:${label}, oci-archive:${label} or docker-archive:${label}.`,
  )
}

function codecFor(label: string): Codec | undefined {
  if (/\.t?gz$/i.test(label)) return 'gzip'
  if (/\.t?zstd?$/i.test(label)) return 'zstd'
  if (!/\.(t?xz|t?bz2|zip)$/i.test(label)) return undefined
  throw usageError(`${label} asks for a compression that cannot be written.`, 'End it with .tar, .tar.gz or .tar.zst.')
}
