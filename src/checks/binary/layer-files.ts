import type { Digest } from '../../oci/digest.ts'
import type { Binary } from './header.ts'

export interface RegularFile {
  readonly kind: 'file'
  readonly executable: boolean
  readonly binary?: Binary | undefined
  /** What follows `#!`. */
  readonly script?: string | undefined
}

export type LayerFile =
  | RegularFile
  | { readonly kind: 'directory' }
  | { readonly kind: 'symlink'; readonly target: string }
  /** To a file in a layer below. One within the layer is listed as the file itself. */
  | { readonly kind: 'hardlink'; readonly target: string }

/** What one pass over a layer learns. It depends on the layer's bytes alone, so it can be kept by digest. */
export interface LayerScan {
  /** By path, with no slash at either end. Whiteouts stand under their own names, and every parent is listed. */
  readonly files: ReadonlyMap<string, LayerFile>
  /** The digest of the uncompressed layer. */
  readonly diffId: Digest
}

/** Linux's limit for one look-up. */
export const mostLinks = 40

export function pathParts(path: string): string[] {
  return path.split('/').filter((part) => part && part !== '.')
}

export function pathIn(folder: string, name: string): string {
  return folder ? `${folder}/${name}` : name
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')))
}
