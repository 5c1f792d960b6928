/** The number of a node in its tree. 0 is none. */
export type YamlNode = number

const kinds = [
  'none',
  'document',
  'map',
  'list',
  'alias',
  'empty',
  'plain',
  'single-quoted',
  'double-quoted',
  'block',
] as const
export type NodeKind = (typeof kinds)[number]

/** What comes before a document: a `---`, the end of a JSON object, or neither. */
export const openings = { none: 0, marker: 1, json: 2 } as const

const fields = { kind: 0, start: 1, end: 2, link: 3, next: 4, lead: 5 } as const
const width = Object.keys(fields).length

/**
 * The nodes of a YAML text, as offsets into it. They are numbers in one array, since an object for each would take a
 * hundred times the size of the text.
 *
 * - `link`: a collection's first child, an alias's target, a document's root, or the indentation around a block scalar.
 * - `next`: the next child of its parent. In a map, keys and values take turns.
 * - `lead`: where an item of a list begins, with its dash and anchor; for a document, its opening.
 */
export class YamlTree {
  #cells = new Int32Array(64 * width)
  size = 1

  add(kind: NodeKind, start: number, end = start): YamlNode {
    if ((this.size + 1) * width > this.#cells.length) {
      const larger = new Int32Array(this.#cells.length * 2)
      larger.set(this.#cells)
      this.#cells = larger
    }
    const node = this.size++
    this.#cells[node * width] = kinds.indexOf(kind)
    this.set(node, 'start', start)
    this.set(node, 'end', end)
    return node
  }

  kind(node: YamlNode): NodeKind {
    return kinds[this.#cells[node * width] ?? 0] ?? 'none'
  }

  get(node: YamlNode, field: Exclude<keyof typeof fields, 'kind'>): number {
    return this.#cells[node * width + fields[field]] ?? 0
  }

  set(node: YamlNode, field: Exclude<keyof typeof fields, 'kind'>, value: number): void {
    this.#cells[node * width + fields[field]] = value
  }

  /** Puts `child` after `last`, or first, and returns it. The parent then ends where it does. */
  append(parent: YamlNode, last: YamlNode, child: YamlNode): YamlNode {
    if (last) this.set(last, 'next', child)
    else this.set(parent, 'link', child)
    this.set(parent, 'end', this.get(child, 'end'))
    return child
  }

  *children(parent: YamlNode): Iterable<YamlNode> {
    for (let child = this.get(parent, 'link'); child; child = this.get(child, 'next')) yield child
  }
}
