import { resolveSources } from '../graph/resolve.ts'
import type { Options } from '../options/table.ts'
import { defaultRepositoryOf } from '../publish/targets.ts'
import type { CommandContext } from './context.ts'
import { deliver } from './steps/deliver.ts'
import { noImagesError } from './steps/no-images.ts'

export async function create(options: Options, context: CommandContext): Promise<void> {
  const needsNone =
    options.join !== undefined || (options.append && options.excludePlatforms.length + options.annotations.length > 0)
  if (options.images.length === 0 && !needsNone) throw noImagesError('combine')
  await deliver(
    (targets) => resolveSources({ ...options, defaultRepository: defaultRepositoryOf(targets) }, context),
    options,
    context,
  )
}
