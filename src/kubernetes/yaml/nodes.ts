import { CST } from 'yaml'
import { enforce, limits } from '../../base/limits.ts'
import { splitOnce } from '../../base/text.ts'
import type { YamlNode, YamlTree } from './tree.ts'

export interface Field {
  readonly key: string
  readonly value: YamlNode
  /** Whether it comes through `<<`. */
  readonly isMerged: boolean
}

/** Reads a text's nodes as Kubernetes sees them, through aliases and merge keys, and keeps their places. */
export class Nodes {
  readonly tree: YamlTree
  readonly #text: string
  readonly #name: string
  #throughAliases = 0

  constructor(tree: YamlTree, text: string, name: string) {
    this.tree = tree
    this.#text = text
    this.#name = name
  }

  followed(node: YamlNode): YamlNode {
    return this.tree.kind(node) === 'alias' ? this.tree.get(node, 'link') : node
  }

  isCollection(node: YamlNode): boolean {
    const kind = this.tree.kind(this.followed(node))
    return kind === 'map' || kind === 'list'
  }

  /** Of two with one key, kubectl takes the later, be it a merged one. */
  *fields(node: YamlNode, depth = 0): Iterable<Field> {
    const { tree } = this
    const map = this.followed(node)
    if (tree.kind(map) !== 'map') return
    enforce(limits.yamlMerges, depth, this.#name)
    for (let key = tree.get(map, 'link'); key; key = tree.get(tree.get(key, 'next'), 'next')) {
      if (depth > 0 || map !== node) enforce(limits.yamlAliases, ++this.#throughAliases, this.#name)
      const [name = '', value] = [this.text(key), tree.get(key, 'next')]
      if (name !== '<<' || tree.kind(key) !== 'plain') yield { key: name, value, isMerged: depth > 0 }
      else for (const merged of [value, ...this.items(value)].reverse()) yield* this.fields(merged, depth + 1)
    }
  }

  /** The node at the end of a way through maps. An alias there is not followed. */
  at(node: YamlNode, ...way: string[]): YamlNode {
    return way.reduce((map, key) => this.readings(map, key)[0] ?? 0, node)
  }

  /** What kubectl takes for a key. Then the map's own value, if a later merge overrides it: other tools keep that. */
  readings(map: YamlNode, wanted: string): YamlNode[] {
    let [last, own] = [0, 0]
    for (const { key, value, isMerged } of this.fields(map)) {
      if (key === wanted) [last, own] = [value, isMerged ? own : value]
    }
    return [...new Set([last, own])].filter(Boolean)
  }

  *items(node: YamlNode): Iterable<YamlNode> {
    const list = this.followed(node)
    for (const item of this.tree.kind(list) === 'list' ? this.tree.children(list) : []) {
      if (list !== node) enforce(limits.yamlAliases, ++this.#throughAliases, this.#name)
      yield item
    }
  }

  /** As it is written. */
  source(node: YamlNode): string {
    return this.#text.slice(this.tree.get(node, 'start'), this.tree.get(node, 'end'))
  }

  /** Every scalar is text, so that a label such as `1.10` or `true` is compared as it is written. */
  text(node: YamlNode): string | undefined {
    const scalar = this.followed(node)
    const kind = this.tree.kind(scalar)
    if (!scalar || this.isCollection(scalar)) return undefined
    const written = this.source(scalar)
    if (kind !== 'block' && !/[\\'\r\n]/.test(written)) return kind.endsWith('quoted') ? written.slice(1, -1) : written
    const lines = written.replace(/\r\n?/g, '\n')
    // Only kubectl knows this escape.
    const source = kind === 'double-quoted' ? lines.replace(/\\./g, (pair) => (pair === "\\'" ? "'" : pair)) : lines
    const indent = kind === 'block' ? Math.max(0, this.tree.get(scalar, 'link')) : 0
    const type = kind === 'single-quoted' || kind === 'double-quoted' ? (`${kind}-scalar` as const) : 'scalar'
    const token = kind === 'block' ? blockToken(source, indent) : ({ type, offset: 0, indent, source } as const)
    return CST.resolveAsScalar(token, false, () => {}).value
  }

  labels(node: YamlNode): Map<string, string> {
    const labels = new Map<string, string>()
    for (const { key, value } of this.fields(node)) labels.set(key, this.text(value) ?? '')
    return labels
  }
}

function blockToken(written: string, indent: number): CST.BlockScalar {
  const [header = '', source = ''] = splitOnce(written, '\n')
  const props = [{ type: 'block-scalar-header', offset: 0, indent, source: header.replace(/[\s#].*/s, '') } as const]
  return { type: 'block-scalar', offset: 0, indent, props, source }
}
