import { isRecord } from '../base/json.ts'
import { withManifest } from '../graph/read.ts'
import type { Entry } from '../graph/source.ts'
import { predicateName } from '../oci/attestation.ts'
import { isBuildkitAttestation, readStatement } from './buildkit.ts'
import type { Statement } from './statement.ts'

/** How an image was built, according to SLSA provenance (v0.2 or v1). */
export interface Provenance {
  readonly builder: string | undefined
  readonly buildType: string | undefined
  readonly source: string | undefined
  readonly revision: string | undefined
  /** The Dockerfile or workflow. */
  readonly recipe: string | undefined
  readonly run: string | undefined
}

type Path = readonly (string | number)[]

const parameters = ['buildDefinition', 'externalParameters']
const configSources = [
  [...parameters, 'configSource'],
  ['invocation', 'configSource'],
]
const buildkitVcs = [
  ['runDetails', 'metadata', 'buildkit_metadata', 'vcs'],
  ['metadata', 'https://mobyproject.org/buildkit@v1#metadata', 'vcs'],
]
const firstDependencyCommit = ['buildDefinition', 'resolvedDependencies', 0, 'digest', 'gitCommit']

export function provenanceIn(statement: Statement | undefined): Provenance | undefined {
  if (!statement || predicateName(statement.predicateType) !== 'provenance') return undefined
  const first = (...paths: Path[]): string | undefined =>
    paths.map((path) => textAt(statement.predicate, path)).find(Boolean)
  const below = (roots: Path[], ...rest: string[]): Path[] => roots.map((root) => [...root, ...rest])
  const source = first(
    [...parameters, 'workflow', 'repository'],
    ...below(configSources, 'uri'),
    ...below(buildkitVcs, 'source'),
  )
  const run = first(['runDetails', 'metadata', 'invocationId'])
  return {
    builder: first(['runDetails', 'builder', 'id'], ['builder', 'id']),
    buildType: first(['buildDefinition', 'buildType'], ['buildType']),
    // Builders have recorded the token that a repository was cloned with.
    source: source?.replace(/(:\/\/)[^/]*@/, '$1'),
    revision: first(
      ...below(configSources, 'digest', 'sha1'),
      ...below(buildkitVcs, 'revision'),
      firstDependencyCommit,
    ),
    recipe: first(
      [...parameters, 'workflow', 'path'],
      ...below(configSources, 'path'),
      ...below(configSources, 'entryPoint'),
    ),
    run: run?.startsWith('https://') ? run : undefined,
  }
}

function textAt(json: unknown, path: Path): string | undefined {
  let value = json
  for (const step of path)
    value = isRecord(value) ? value[step] : Array.isArray(value) ? value[Number(step)] : undefined
  return typeof value === 'string' ? value : undefined
}

/** What a BuildKit attestation records of this image. Its SBOMs are not downloaded. */
export async function buildkitProvenance(attestation: Entry, image: Entry): Promise<Provenance | undefined> {
  const { manifest, source } = await withManifest(attestation)
  const layer = (isBuildkitAttestation(manifest) ? manifest.layers : []).find(
    ({ annotations }) => predicateName(annotations?.['in-toto.io/predicate-type'] ?? '') === 'provenance',
  )
  const statement = layer && (await readStatement(source.store, layer))
  return statement?.subjects.includes(image.descriptor.digest) ? provenanceIn(statement) : undefined
}
