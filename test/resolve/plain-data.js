import { parseYamlText, rootsOf } from '../../src/kubernetes/yaml-file.ts'

/** The documents of a text as plain data, in which every scalar is text. */
export function plainData(text) {
  const file = parseYamlText(text, 'a.yaml')
  const { nodes } = file
  function convert(node) {
    if (!nodes.isCollection(node)) return nodes.text(node)
    if (nodes.tree.kind(nodes.followed(node)) === 'list') return Array.from(nodes.items(node), convert)
    return Object.fromEntries(Array.from(nodes.fields(node), ({ key, value }) => [key, convert(value)]))
  }
  return Array.from(rootsOf(file), convert)
}
