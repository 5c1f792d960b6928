// A program of its own: `cache.js restore FOLDER KEY...` or `cache.js save FOLDER KEY`. See cache-location.ts for why.
import { isFeatureAvailable, restoreCache, saveCache } from '@actions/cache'
import * as core from '@actions/core'
import { messageOf } from '../base/errors.ts'
import { exitWhenFlushed } from '../base/exit.ts'

const [verb, folder = '', key = '', ...otherKeys] = process.argv.slice(2)
try {
  if (!isFeatureAvailable()) throw new Error('this runner has no cache service.')
  await (verb === 'save' ? saveCache([folder], key) : restoreCache([folder], key, [key, ...otherKeys]))
} catch (error) {
  core.error(messageOf(error))
}
await exitWhenFlushed(0)
