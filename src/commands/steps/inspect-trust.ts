import { uniqueBy } from '../../base/collections.ts'
import { hasCode } from '../../base/errors.ts'
import { flatten } from '../../graph/flatten.ts'
import type { Source } from '../../graph/source.ts'
import type { TreeNode } from '../../graph/tree-node.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type TrustNotes, trustNotes } from '../../report/trust-notes.ts'
import { type Assessment, assess } from '../../trust/assess.ts'
import { attribute } from '../../trust/attribution.ts'
import { type Examined, examinerOf } from '../../trust/examiner.ts'
import { indexesAround } from '../../trust/lineage.ts'
import { objectionsTo } from '../../trust/objections.ts'
import type { TrustSettings } from '../../trust/signer.ts'
import type { Context } from '../context.ts'

/** The signatures and provenance in a tree. What is untrusted is a warning: `inspect` shows, and `check` fails. */
export async function inspectTrust(
  source: Source,
  tree: TreeNode,
  settings: TrustSettings,
  context: Context,
): Promise<TrustNotes> {
  const isVerifying = settings.signers.length > 0
  const examiner = await examinerOf(settings, context)
  const onFailure = (error: unknown): undefined => {
    if (isVerifying || !hasCode(error, 'denied', 'refused', 'invalid')) throw error
    context.log.warning(`Not all signatures and provenance are shown. ${error.message}`)
  }
  const nodes = new Map(nodesIn(tree).map((node) => [node.digest, node]))
  const { entries } = await flatten(source)
  const shown = entries.filter(({ descriptor }) => nodes.has(descriptor.digest))
  const assessment: Assessment = isVerifying
    ? await assess(source, examiner, shown)
    : { source, entries, isRootSigned: false, standings: shown.map((entry) => ({ entry, rejected: [] })) }
  const objections = isVerifying ? objectionsTo(assessment) : []
  for (const { message, remedy } of objections) context.log.warning(`${message}\n${remedy}`, 'untrusted')
  const indexes = (await indexesAround(source)).map(({ root }) => root.descriptor)
  const subjects = uniqueBy([...indexes, ...shown.map(({ descriptor }) => descriptor)], ({ digest }) => digest)
  const examined = await Promise.all(
    subjects
      .filter(({ digest }) => nodes.get(digest)?.referrers.length)
      .map((subject) => examiner.examine(source.store, subject).catch(onFailure)),
  )
  const signatures = examined.flatMap((own) => own ?? [])
  const on = ({ digest }: Descriptor): Examined[] => signatures.filter(({ subject }) => subject === digest)
  const attributions = await attribute(assessment, {
    signaturesOn: async ({ descriptor }) => [...on(descriptor), ...on(source.root.descriptor)],
    onFailure,
  })
  return trustNotes(isVerifying ? objections.length === 0 : null, signatures, attributions)
}

function nodesIn(node: TreeNode): TreeNode[] {
  return [node, ...[...node.manifests, ...node.attestations].flatMap(nodesIn)]
}
