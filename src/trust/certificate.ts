/** Who a Fulcio certificate was issued to, and for which build. */
export interface Identity {
  readonly identity?: string | undefined
  readonly issuer?: string | undefined
  readonly sourceRepository?: string | undefined
  readonly ref?: string | undefined
  readonly commit?: string | undefined
  readonly workflow?: string | undefined
  readonly run?: string | undefined
}

interface Element {
  readonly tag: number
  readonly content: Buffer
}

const tags = { extensions: 0xa3, email: 0x81, uri: 0x86 }
/** 2.5.29.17 */
const alternativeName = '551d11'
/** 1.3.6.1.4.1.57264.1: https://github.com/sigstore/fulcio/blob/main/docs/oid-info.md */
const fulcioArc = '2b0601040183bf3001'

/**
 * What a certificate says, which counts only once it has been verified. Node shows no private extensions, and
 * Sigstore's parser must not be loaded merely to show claims.
 */
export function identityIn(certificate: Buffer): Identity {
  const extensions = extensionsOf(certificate)
  const extension = (number: number): Buffer | undefined =>
    extensions.get(fulcioArc + number.toString(16).padStart(2, '0'))
  // The first six are bare text, and their successors are DER strings.
  const bare = (number: number): string | undefined => extension(number)?.toString()
  const text = (number: number): string | undefined => inside(extension(number))[0]?.content.toString()
  const names = inside(inside(extensions.get(alternativeName))[0]?.content)
  const name = names.find(({ tag }) => tag === tags.uri) ?? names.find(({ tag }) => tag === tags.email)
  const issuer = text(8) ?? bare(1)
  const onGitHub = issuer === 'https://token.actions.githubusercontent.com' ? bare(5) : undefined
  return {
    identity: name?.content.toString(),
    issuer,
    sourceRepository: text(12) ?? (onGitHub && `https://github.com/${onGitHub}`),
    ref: text(14) ?? bare(6),
    commit: text(13) ?? bare(3),
    workflow: text(18) ?? bare(4),
    run: text(21),
  }
}

/** By the hex of their object identifiers. */
function extensionsOf(certificate: Buffer): Map<string | undefined, Buffer | undefined> {
  const [toBeSigned] = inside(inside(certificate)[0]?.content)
  const wrapper = inside(toBeSigned?.content).find(({ tag }) => tag === tags.extensions)
  return new Map(
    inside(inside(wrapper?.content)[0]?.content).map(({ content }) => {
      const fields = inside(content)
      return [fields[0]?.content.toString('hex'), fields.at(-1)?.content]
    }),
  )
}

/** The DER elements in `bytes`, or none if they are malformed. */
function inside(bytes: Buffer | undefined): Element[] {
  const elements: Element[] = []
  for (let at = 0; bytes && at < bytes.length; ) {
    const first = bytes[at + 1] ?? 0x80
    const width = first < 0x80 ? 0 : first - 0x80
    const start = at + 2 + width
    if (first === 0x80 || width > 4 || start > bytes.length) return []
    const end = start + (width ? bytes.readUIntBE(at + 2, width) : first)
    if (end > bytes.length) return []
    elements.push({ tag: bytes.readUInt8(at), content: bytes.subarray(start, end) })
    at = end
  }
  return elements
}
