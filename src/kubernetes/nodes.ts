import { isAlias, isMap, isScalar, isSeq } from 'yaml'
import type { YamlFile } from './yaml-file.ts'

/** Reads a document's nodes as Kubernetes sees them, through aliases and merge keys, and keeps their places. */
export class Nodes {
  readonly #anchored: YamlFile['anchored']

  constructor({ anchored }: YamlFile) {
    this.#anchored = anchored
  }

  followed(node: unknown): unknown {
    return isAlias(node) ? this.#anchored.get(node) : node
  }

  /** A map's own fields win over merged ones, and an earlier merge over a later. */
  fields(node: unknown, seen = new Set<unknown>()): Map<string, unknown> {
    const map = this.followed(node)
    const fields = new Map<string, unknown>()
    if (!isMap(map) || seen.has(map)) return fields
    seen.add(map)
    for (const { key, value } of map.items) {
      if (!isScalar(key) || key.source !== '<<' || key.type !== 'PLAIN') fields.set(this.text(key) ?? '', value)
      else
        for (const merged of isSeq(this.followed(value)) ? this.items(value) : [value])
          for (const [name, inherited] of this.fields(merged, seen)) if (!fields.has(name)) fields.set(name, inherited)
    }
    return fields
  }

  /** The node at the end of a way through maps. An alias there is not followed. */
  at(node: unknown, ...way: string[]): unknown {
    return way.reduce((map, key) => this.fields(map).get(key), node)
  }

  items(node: unknown): readonly unknown[] {
    const list = this.followed(node)
    return isSeq(list) ? list.items : []
  }

  text(node: unknown): string | undefined {
    const scalar = this.followed(node)
    return isScalar(scalar) && typeof scalar.value === 'string' ? scalar.value : undefined
  }

  labels(node: unknown): Map<string, string> {
    return new Map([...this.fields(node)].map(([key, value]) => [key, this.text(value) ?? '']))
  }
}
