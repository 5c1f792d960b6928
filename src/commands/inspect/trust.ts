import { uniqueBy } from '../../base/collections.ts'
import { hasCode } from '../../base/errors.ts'
import { flatten } from '../../graph/flatten.ts'
import type { Source } from '../../graph/source.ts'
import type { TreeNode } from '../../graph/tree-reader.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type TrustNotes, trustNotes } from '../../report/tree-report.ts'
import type { RunContext } from '../../stores/stores.ts'
import { indexesOf } from '../../trust/entry-trust.ts'
import { imageTrustsOf } from '../../trust/image-trust.ts'
import type { TrustSettings } from '../../trust/signer.ts'
import { type SourceTrust, verifySource } from '../../trust/source-trust.ts'
import { type SignatureResult, verifierOf } from '../../trust/verifier.ts'
import { trustViolations } from '../../trust/violations.ts'

/** The signatures and provenance in a tree. What is untrusted is a warning: `inspect` shows, and `check` fails. */
export async function inspectTrust(
  source: Source,
  tree: TreeNode,
  settings: TrustSettings,
  context: RunContext,
): Promise<TrustNotes> {
  const isVerifying = settings.signers.length > 0
  const verifier = await verifierOf(settings, context)
  const onFailure = (error: unknown): undefined => {
    if (isVerifying || !hasCode(error, 'denied', 'refused', 'invalid')) throw error
    context.log.warning(`Not all signatures and provenance are shown. ${error.message}`)
  }
  const nodes = new Map(nodesIn(tree).map((node) => [node.digest, node]))
  const { entries } = await flatten(source)
  const shown = entries.filter(({ descriptor }) => nodes.has(descriptor.digest))
  const sourceTrust: SourceTrust = isVerifying
    ? await verifySource(source, verifier, shown)
    : { source, entries, isRootSigned: false, results: shown.map((entry) => ({ entry, rejected: [] })) }
  const violations = isVerifying ? trustViolations(sourceTrust) : []
  for (const { message, remedy } of violations) context.log.warning(`${message}\n${remedy}`, 'untrusted')
  const indexes = (await indexesOf(source)).map(({ root }) => root.descriptor)
  const subjects = uniqueBy([...indexes, ...shown.map(({ descriptor }) => descriptor)], ({ digest }) => digest)
  const signatureResults = await Promise.all(
    subjects
      .filter(({ digest }) => nodes.get(digest)?.referrers.length)
      .map((subject) => verifier.verify(source.store, subject).catch(onFailure)),
  )
  const signatures = signatureResults.flatMap((own) => own ?? [])
  const on = ({ digest }: Descriptor): SignatureResult[] => signatures.filter(({ subject }) => subject === digest)
  const imageTrusts = await imageTrustsOf(sourceTrust, {
    signaturesOn: async ({ descriptor }) => [...on(descriptor), ...on(source.root.descriptor)],
    onFailure,
  })
  return trustNotes(isVerifying ? violations.length === 0 : null, signatures, imageTrusts)
}

function nodesIn(node: TreeNode): TreeNode[] {
  return [node, ...[...node.manifests, ...node.attestations].flatMap(nodesIn)]
}
