import { splitOnce } from '../base/text.ts'
import type { ImageConfig } from './config.ts'

/** What Docker and containerd give an image that sets no PATH. */
export const standardPath = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin'

export function variableOf(config: ImageConfig | undefined, name: string): string | undefined {
  return config?.config?.Env?.findLast((line) => line.startsWith(`${name}=`))?.slice(name.length + 1)
}

/** Reads `NAME=value`. A name alone has the empty value. */
export function parseVariable(text: string): [name: string, value: string] {
  const [name, value = ''] = splitOnce(text, '=')
  return [name, value]
}
