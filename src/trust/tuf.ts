import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { DEFAULT_MIRROR_URL, initTUF } from '@sigstore/tuf'
import seeds from '@sigstore/tuf/seeds.json' with { type: 'json' }
import { messageWithCause, StitchError, usageError } from '../base/errors.ts'
import { scratchFolder } from '../base/fs.ts'
import type { Runtime } from '../base/runtime.ts'
import { readSettingFile } from './setting-file.ts'

/**
 * The text of the current `trusted_root.json`. As for cosign, TUF_MIRROR names another repository and TUF_ROOT_JSON
 * its first root. Nothing is kept between runs, so no earlier job can plant a root.
 */
export async function fetchTrustedRoot(runtime: Runtime): Promise<string> {
  const { env, cwd, log } = runtime
  const mirrorURL = (env.TUF_MIRROR || DEFAULT_MIRROR_URL).replace(/\/+$/, '')
  if (!/^https?:\/\/[^@]+$/.test(mirrorURL) || !URL.canParse(mirrorURL))
    throw usageError('TUF_MIRROR is not the URL of a TUF repository.', 'Write it as https://host/path, with no login.')
  const firstRoot = env.TUF_ROOT_JSON
    ? await readSettingFile(env.TUF_ROOT_JSON, 'TUF_ROOT_JSON', cwd)
    : Buffer.from(seeds[DEFAULT_MIRROR_URL]['root.json'], 'base64')
  const cachePath = await scratchFolder(runtime)
  const rootPath = join(cachePath, 'first-root.json')
  await writeFile(rootPath, firstRoot)
  log.info(
    `Fetching the trusted root from ${mirrorURL}${env.TUF_ROOT_JSON ? ', verifying it against TUF_ROOT_JSON' : ''}.`,
  )
  try {
    const client = await initTUF({ mirrorURL, cachePath, rootPath, timeout: 15_000, retry: { retries: 2 } })
    return await client.getTarget('trusted_root.json')
  } catch (cause) {
    throw new StitchError(
      'unavailable',
      `Could not get Sigstore's trusted root from ${mirrorURL}: ${messageWithCause(cause)}`,
      { remedy: 'Check the network, HTTPS_PROXY and the clock, or set `trusted-root` to a file.', cause },
    )
  }
}
