import { sleep } from '../base/tasks.ts'
import type { EarlyUpload } from '../registry/upload/early-upload.ts'
import type { RunContext } from './stores.ts'

/** Below this size, a layer is sent so quickly that an early upload gains nothing. */
export const smallestSentEarly = 4 * 1024 * 1024
/** Each early upload holds one of the registry's request slots. */
export const mostSentEarly = 8

const cancelWithin = 2000

/** An upload that no push has committed is cancelled when the run ends. */
export function cancelAtClose(upload: EarlyUpload, { stores, signal }: RunContext): void {
  stores.beforeClose(() => Promise.race([upload.cancel(), sleep(cancelWithin, signal)]))
}
