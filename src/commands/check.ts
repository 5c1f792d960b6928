import { usageError } from '../base/errors.ts'
import type { Options } from '../options/table.ts'
import type { Context } from './context.ts'

export async function check(_options: Options, _context: Context): Promise<void> {
  throw usageError('The command check does not exist yet.')
}
