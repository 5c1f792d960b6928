import type { Digest } from '../oci/digest.ts'
import type { Account, Permissions } from './accounts.ts'
import type { Binary } from './header.ts'

export interface FileText {
  read(): string
}

export interface RegularFile {
  readonly kind: 'file'
  readonly access: Permissions
  readonly isEmpty?: boolean | undefined
  readonly binary?: Binary | undefined
  /** What follows `#!`. */
  readonly script?: string | undefined
  /** Set for what may be a script, or settings that say what starts. */
  readonly text?: FileText | undefined
  /** Set for WebAssembly and JAR files, which some runtimes and hosts can start. */
  readonly mayHaveHandler?: boolean | undefined
  /** Of a file named passwd or group. */
  readonly accounts?: readonly Account[] | undefined
  /** The folders that a dynamic loader's configuration or cache names. */
  readonly libraryFolders?: readonly string[] | undefined
}

export type LayerFile =
  | RegularFile
  /** A folder that the layer only implies has no `access`. */
  | { readonly kind: 'directory'; readonly access?: Permissions | undefined }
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

export function baseNameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1)
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')))
}
