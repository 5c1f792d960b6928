import * as v from 'valibot'
import { hasCode, usageError } from '../../base/errors.ts'
import type { Runtime } from '../../base/runtime.ts'
import { quote } from '../../base/text.ts'
import { annotationRequests } from '../../oci/annotations.ts'
import { formatRepository, isTag, parseReference } from '../../oci/reference.ts'
import type { ImageLine } from '../../stores/image-line.ts'
import { parseLocation, requireVersion } from '../../stores/location.ts'
import type { Options } from '../table.ts'
import { type KeyPath, readSpecDocument, type Spec, type SpecDocument, specSchema, unknownKeys } from './document.ts'

/** The options, with `images`, `tags` and `annotations` from a manifest-tool file. */
export async function applySpec(
  path: string,
  options: Options,
  { cwd, log }: Pick<Runtime, 'cwd' | 'log'>,
): Promise<Options> {
  const given = (['images', 'tags', 'annotations'] as const).find((key) => options[key].length > 0)
  if (given) throw usageError(`\`spec\` and \`${given}\` cannot both be set.`, 'Leave out one of the two.')
  const document = await readSpecDocument(path, cwd)
  for (const keys of unknownKeys(document.value))
    log.warning(`${document.placeOf(keys)}: the key ${quote(String(keys.at(-1)))} is not known, and is ignored.`)
  const spec = validated(document)
  const at = <T>(keys: KeyPath, read: () => T): T => {
    try {
      return read()
    } catch (error) {
      throw hasCode(error, 'usage') ? usageError(`${document.placeOf(keys)}: ${error.message}`, error.remedy) : error
    }
  }
  const repository = at(['image'], () => repositoryOf(spec.image))
  return {
    ...options,
    images: spec.manifests.map((item, index) => at(['manifests', index, 'image'], () => lineOf(item))),
    tags: [spec.image, ...(spec.tags ?? []).map((tag, index) => at(['tags', index], () => tagIn(repository, tag)))],
    annotations: Object.entries(spec.annotations ?? {}).flatMap(([key, value]) =>
      at(['annotations', key], () => annotationRequests(`index:${key}`, value)),
    ),
  }
}

function validated(document: SpecDocument): Spec {
  const result = v.safeParse(specSchema, document.value ?? '')
  if (result.success) return result.output
  const errors = result.issues.map((issue) => {
    const keys = (issue.path ?? []).map(({ key }) => (typeof key === 'number' ? key : String(key)))
    const name = keys.findLast((key) => typeof key === 'string')
    const description =
      name === undefined ? 'the spec' : `${typeof keys.at(-1) === 'number' ? 'an item of ' : ''}\`${name}\``
    return usageError(
      `${document.placeOf(keys)}: ${description} ${issue.input === undefined ? 'is missing' : issue.message}.`,
      'A spec has the target under `image`, and under `manifests` a list of `image` and `platform`.',
    )
  })
  throw new AggregateError(errors)
}

function repositoryOf(image: string): string {
  const { repository, tag, digest } = parseReference(image)
  if (tag && !digest) return formatRepository(repository)
  throw usageError(`The target ${quote(image)} needs a tag, and no digest.`, 'Write host/repository:TAG.')
}

function tagIn(repository: string, tag: string): string {
  if (isTag(tag)) return `${repository}:${tag}`
  throw usageError(`${quote(tag)} is not a tag.`, 'These are bare tags, in the repository of `image`.')
}

function lineOf({ image, platform }: Spec['manifests'][number]): ImageLine {
  const location = parseLocation(image)
  if (location.kind === 'registry') requireVersion(location, image)
  const { os, architecture, variant } = platform ?? {}
  const declared = {
    os,
    architecture,
    variant,
    'os.version': platform?.osversion ?? platform?.['os.version'],
    'os.features': platform?.osfeatures ?? platform?.['os.features'],
  }
  return { location: image, declared: Object.values(declared).some(Boolean) ? declared : undefined }
}
