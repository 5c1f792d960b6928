import { resolveSources } from '../graph/resolve.ts'
import type { Options } from '../options/table.ts'
import { homeOf } from '../publish/targets.ts'
import type { Context } from './context.ts'
import { deliver } from './steps/deliver.ts'
import { noImagesError } from './steps/no-images.ts'

export async function create(options: Options, context: Context): Promise<void> {
  const needsNone =
    options.join !== undefined || (options.append && options.excludePlatforms.length + options.annotations.length > 0)
  if (options.images.length === 0 && !needsNone) throw noImagesError('combine')
  await deliver((targets) => resolveSources({ ...options, home: homeOf(targets) }, context), options, context)
}
