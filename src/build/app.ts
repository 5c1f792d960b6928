import type { Defect } from '../graph/source.ts'
import type { Platform } from '../oci/platform.ts'
import type { BaseImage } from './base.ts'
import type { LayerTree } from './layer-tree.ts'
import type { NamingScheme } from './naming.ts'

/** What becomes one layer. */
export interface Addition {
  readonly tree: LayerTree
  /** For the image's history. */
  readonly comment: string
  /** Whether the user chose its paths, which may therefore run into the base's own folders. */
  readonly mayMeetBase?: boolean
}

/** What is set in the config. The rest stays as the base has it. */
export interface Settings {
  readonly entrypoint?: readonly string[] | undefined
  readonly env?: Readonly<Record<string, string>> | undefined
  readonly workingDir?: string | undefined
  readonly cmd?: readonly string[] | undefined
  readonly user?: string | undefined
  readonly labels?: Readonly<Record<string, string>> | undefined
  /** Each as `PORT/PROTOCOL`. */
  readonly ports?: readonly string[] | undefined
}

export interface Content extends Settings {
  readonly additions: readonly Addition[]
  readonly defects?: readonly Defect[]
  /** Set where the base's config gives no sign that it has the entrypoint, so that its layers must be read. */
  readonly isEntrypointInDoubt?: boolean
}

/** A program that knows its own place in an image. */
export interface App {
  /** An import path, or a package's name. */
  readonly name: string
  /** What holds unless an input says otherwise. */
  readonly defaults: { readonly base: string; readonly naming: NamingScheme }
  contentFor(platform: Platform, base: BaseImage | undefined): Promise<Content>
}
