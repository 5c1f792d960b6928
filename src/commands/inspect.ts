import { usageError } from '../base/errors.ts'
import type { Options } from '../options/table.ts'
import type { Context } from './context.ts'

export async function inspect(_options: Options, _context: Context): Promise<void> {
  throw usageError('The command inspect does not exist yet.')
}
