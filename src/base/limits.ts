import { StitchError } from './errors.ts'

const MiB = 1024 * 1024

export interface Limit {
  readonly max: number
  readonly text: string
}

export const limits = {
  manifest: { max: 4 * MiB, text: '4 MiB for a manifest' },
  config: { max: 16 * MiB, text: '16 MiB for a config' },
  reply: { max: MiB, text: '1 MiB for a token or error body' },
  listing: { max: 32 * MiB, text: '32 MiB for one page of a listing' },
  pages: { max: 10_000, text: '10,000 pages in a listing' },
  depth: { max: 8, text: 'indexes 8 deep' },
  manifests: { max: 10_000, text: '10,000 manifests in one image, layout or archive' },
  sources: { max: 1000, text: '1,000 sources' },
  tags: { max: 1000, text: '1,000 tags' },
  group: { max: 256, text: '256 images in a group' },
  redirects: { max: 10, text: '10 redirects' },
  entries: { max: 1_000_000, text: '1,000,000 entries in an archive or layer' },
  layerFacts: { max: 128 * MiB, text: '128 MiB for the program headers and account lists of a layer' },
  layoutIndex: { max: 16 * MiB, text: '16 MiB for the index.json of a layout or archive' },
  yaml: { max: 16 * MiB, text: '16 MiB for a YAML file' },
  yamlMerges: { max: 100, text: 'YAML merge keys 100 deep' },
  yamlAliases: { max: 10_000_000, text: '10,000,000 values read through YAML aliases' },
} as const satisfies Record<string, Limit>

export function enforce(limit: Limit, amount: number, description: string): void {
  if (amount <= limit.max) return
  throw new StitchError('limit', `${description} is past the limit of ${limit.text}.`, {
    remedy: 'The limit is fixed. Check that this is the input you meant, or split it.',
  })
}
