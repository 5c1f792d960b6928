import { usageError } from '../base/errors.ts'

/**
 * The value of an input that is YAML or JSON. Every scalar is text, so that 1.10 and 0123 stay as they are. A bare
 * `null`, which `toJSON` gives for what is not set, is the empty text. Errors give positions only, since any of the
 * text may be a secret.
 */
export async function parseTypedYaml(source: string, remedy: string): Promise<unknown> {
  const { parseDocument, visit } = await import('yaml')
  const document = parseDocument(source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n'), {
    schema: 'failsafe',
    merge: true,
    logLevel: 'silent',
  })
  const [fault] = [...document.errors, ...document.warnings]
  if (fault) {
    const problem = fault.code === 'DUPLICATE_KEY' ? 'repeats a key' : 'is not valid YAML'
    throw usageError(`Line ${fault.linePos?.[0].line ?? 1} ${problem}.`, remedy)
  }
  visit(document, {
    Scalar(key, node) {
      if (key !== 'key' && node.type === 'PLAIN' && node.value === 'null') node.value = ''
    },
  })
  try {
    return document.toJS()
  } catch {
    throw usageError('A value starts with "*", which in YAML is an alias. Put it in quotes.', remedy)
  }
}
