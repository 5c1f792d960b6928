// kubectl reads YAML with go-yaml 2, which takes more than YAML 1.2 does, and no library for Node reads that with
// offsets. This parser takes what either of the two takes, and finds only the structure.

import { YamlScanner } from './scanner.ts'
import { openings, type YamlNode, YamlTree } from './tree.ts'

export interface ParsedYaml {
  readonly tree: YamlTree
  /** The list of the documents. */
  readonly stream: YamlNode
  /** Text between the end of a root and the next document, which kubectl passes over. */
  readonly unread: readonly { readonly root: YamlNode; readonly offset: number }[]
}

/** Real manifests nest some dozens deep, and the stack holds a few thousand levels. */
const deepest = 1000

/** Throws a `YamlFault`. */
export function parseStream(text: string): ParsedYaml {
  return new Parser(text).stream()
}

interface Properties {
  readonly anchor: string | undefined
}

class Parser {
  readonly #scanner: YamlScanner
  readonly #tree = new YamlTree()
  readonly #anchors = new Map<string, YamlNode>()
  #hasTagHandles = false
  #depth = 0

  constructor(text: string) {
    this.#scanner = new YamlScanner(text)
  }

  stream(): ParsedYaml {
    const [scanner, tree] = [this.#scanner, this.#tree]
    const stream = tree.add('list', 0)
    const unread: ParsedYaml['unread'][number][] = []
    let [last, followsJson] = [0, false]
    while (this.#passToDocument()) {
      const start = scanner.position
      const hasMarker = scanner.isAtEndOfDocument
      const isJson: boolean =
        !hasMarker && (!last || followsJson) && /^\{\s*["}]/.test(scanner.text.slice(start, start + 200))
      const document = tree.add('document', start)
      tree.set(document, 'lead', hasMarker ? openings.marker : followsJson ? openings.json : openings.none)
      if (hasMarker) scanner.position += '---'.length
      if (this.#anchors.size > 0) this.#anchors.clear()
      const root = tree.append(document, 0, this.#blockNode(-1, {}))
      last = tree.append(stream, last, document)
      followsJson = isJson
      scanner.skip()
      if (isJson || scanner.isAtEndOfDocument) continue
      unread.push({ root, offset: scanner.position })
      scanner.skipToEndOfDocument()
    }
    return { tree, stream, unread }
  }

  /** Moves past directives and end markers. False at the end of the text. */
  #passToDocument(): boolean {
    const scanner = this.#scanner
    for (scanner.skip(); scanner.character; scanner.skip()) {
      if (scanner.isAtEndOfDocument && scanner.character === '.') scanner.position += '...'.length
      else if (scanner.character !== '%' || scanner.column > 0) return true
      else if (scanner.take('restOfLine')?.startsWith('%TAG')) this.#hasTagHandles = true
    }
    return false
  }

  /**
   * The node that follows, within a collection at `indent`. `isCompact`: a collection may start on this very line, as
   * after a dash. `isInMap`: a list may stand level with its key.
   */
  #blockNode(indent: number, { isCompact = false, isInMap = false }): YamlNode {
    const [scanner, tree] = [this.#scanner, this.#tree]
    let outer: Properties | undefined
    for (;;) {
      const before = scanner.position
      scanner.skip()
      const { column, isFirstOnLine } = scanner
      const mayBeLevel = (isInMap && scanner.isAtIndicator('-')) || /[|>]/.test(scanner.character)
      if (scanner.isAtEndOfDocument || (isFirstOnLine && column < indent + (mayBeLevel ? 0 : 1)))
        return this.#anchored(outer, tree.add('empty', before))
      const mayOpen = isFirstOnLine || isCompact
      if (mayOpen && scanner.isAtIndicator('-')) return this.#nested(() => this.#blockList(column, outer))
      if (mayOpen && (scanner.isAtIndicator('?') || scanner.isAtIndicator(':')))
        return this.#nested(() => this.#blockMap(column, outer))
      const own = this.#properties()
      if (own && scanner.isAt('endOfLine')) {
        outer = { anchor: own.anchor ?? outer?.anchor }
        continue
      }
      if (scanner.isAt('blockHeader')) return this.#anchored(outer, this.#anchored(own, this.#blockScalar(indent)))
      const node = this.#inlineNode(own, false)
      if (this.#isAtColon()) {
        if (!mayOpen) scanner.fail('a value holds ": ", and is not in quotes')
        return this.#nested(() => this.#blockMap(column, outer, node))
      }
      this.#extendPlain(node, indent)
      return this.#anchored(outer, node)
    }
  }

  #blockScalar(indent: number): YamlNode {
    const node = this.#tree.add('block', this.#scanner.position)
    this.#tree.set(node, 'end', this.#scanner.passBlockScalar(indent))
    this.#tree.set(node, 'link', indent)
    return node
  }

  #blockList(column: number, properties: Properties | undefined): YamlNode {
    const [scanner, tree] = [this.#scanner, this.#tree]
    const list = this.#anchored(properties, tree.add('list', scanner.position))
    let last = 0
    do {
      scanner.refuseTabs()
      const dash = scanner.position++
      last = tree.append(list, last, this.#blockNode(column, { isCompact: true }))
      tree.set(last, 'lead', dash)
    } while (this.#continuesAt(column) && scanner.isAtIndicator('-'))
    return list
  }

  #blockMap(column: number, properties: Properties | undefined, firstKey: YamlNode = 0): YamlNode {
    const [scanner, tree] = [this.#scanner, this.#tree]
    const map = this.#anchored(properties, tree.add('map', firstKey ? tree.get(firstKey, 'start') : scanner.position))
    let last = 0
    do {
      scanner.refuseTabs()
      const given = last ? 0 : firstKey
      const isExplicit = !given && scanner.isAtIndicator('?')
      if (isExplicit) scanner.position++
      const nesting = { isCompact: isExplicit, isInMap: true }
      const key = given || (isExplicit ? this.#blockNode(column, nesting) : this.#inlineNode(this.#properties(), false))
      const hasValue = isExplicit ? this.#continuesAt(column) && scanner.isAtIndicator(':') : this.#isAtColon()
      if (!hasValue && !isExplicit) scanner.fail('a key has no ": " after it', tree.get(key, 'start'))
      if (hasValue) scanner.position++
      const value = hasValue ? this.#blockNode(column, nesting) : tree.add('empty', tree.get(key, 'end'))
      last = tree.append(map, tree.append(map, last, key), value)
    } while (this.#continuesAt(column))
    return map
  }

  /** Moves to the next token, and tells whether it belongs to the collection at this column. */
  #continuesAt(column: number): boolean {
    const scanner = this.#scanner
    scanner.skip()
    if (scanner.isAtEndOfDocument) return false
    if (!scanner.isFirstOnLine)
      scanner.fail(
        scanner.character === ':'
          ? 'a key is indented too far, or follows a line that lacks its ": "'
          : 'text follows a value that has ended',
      )
    if (scanner.column > column) scanner.fail('this line is not level with those before it')
    return scanner.column === column
  }

  /** Whether a key's colon follows on this line. If so, it moves there. */
  #isAtColon(): boolean {
    const scanner = this.#scanner
    const before = scanner.position
    scanner.take('blanks')
    if (scanner.isAtIndicator(':')) return true
    scanner.position = before
    return false
  }

  /** An alias, something in brackets or quotes, or the first line of a plain scalar. */
  #inlineNode(properties: Properties | undefined, isInFlow: boolean): YamlNode {
    const [scanner, tree] = [this.#scanner, this.#tree]
    const { character, position: start } = scanner
    if (character === '[' || character === '{') return this.#nested(() => this.#flowCollection(properties))
    if (character === '*') return this.#alias()
    const isQuoted = character === '"' || character === "'"
    if (isQuoted) scanner.passQuoted(character)
    else if (scanner.isAt('plainStart')) scanner.passPlainLine(isInFlow)
    else if (!scanner.isAtIndicator(':') && !(isInFlow && properties))
      scanner.fail('a value starts with a character that needs quotes, or is missing')
    const kind = isQuoted
      ? character === '"'
        ? 'double-quoted'
        : 'single-quoted'
      : scanner.position > start
        ? 'plain'
        : 'empty'
    return this.#anchored(properties, tree.add(kind, start, scanner.position))
  }

  #extendPlain(node: YamlNode, indent: number | undefined): YamlNode {
    if (this.#tree.kind(node) !== 'plain') return node
    this.#scanner.passPlainRest(indent)
    this.#tree.set(node, 'end', this.#scanner.position)
    return node
  }

  #alias(): YamlNode {
    const start = this.#scanner.position++
    const name = this.#scanner.take('name') ?? ''
    // For kubectl a colon after an alias makes it a key.
    const isKey = name.endsWith(':') && !this.#anchors.has(name)
    if (isKey) this.#scanner.position--
    const target =
      this.#anchors.get(isKey ? name.slice(0, -1) : name) ?? this.#scanner.fail('an alias has no anchor before it')
    const alias = this.#tree.add('alias', start, this.#scanner.position)
    this.#tree.set(alias, 'link', target)
    return alias
  }

  /** For kubectl the lines within brackets need no indentation. */
  #flowCollection(properties: Properties | undefined): YamlNode {
    const [scanner, tree] = [this.#scanner, this.#tree]
    const [start, isMap] = [scanner.position, scanner.character === '{']
    const collection = this.#anchored(properties, tree.add(isMap ? 'map' : 'list', scanner.position++))
    const next = (): string => {
      scanner.skip()
      return scanner.isAtEndOfDocument ? scanner.fail('a bracket is not closed', start) : scanner.character
    }
    const close = isMap ? '}' : ']'
    for (let last = 0; next() !== close; ) {
      const lead = scanner.position
      const isExplicit = scanner.isAtIndicator('?')
      if (isExplicit) scanner.position++
      const key = this.#flowNode(next, isExplicit)
      const hasValue = next() === ':'
      if (hasValue) scanner.position++
      if (isMap || hasValue || isExplicit) {
        const value = hasValue ? this.#flowNode(next, true) : tree.add('empty', tree.get(key, 'end'))
        const map = isMap ? collection : tree.add('map', lead)
        tree.append(map, tree.append(map, isMap ? last : 0, key), value)
        last = isMap ? value : tree.append(collection, last, map)
      } else last = tree.append(collection, last, key)
      tree.set(last, 'lead', lead)
      if (next() === ',') scanner.position++
      else if (scanner.character !== close) scanner.fail(`a comma or "${close}" is missing`)
    }
    tree.set(collection, 'end', ++scanner.position)
    return collection
  }

  #flowNode(next: () => string, mayBeEmpty: boolean): YamlNode {
    const before = this.#scanner.position
    if (/[,\]}]/.test(next()) && mayBeEmpty) return this.#tree.add('empty', before)
    let properties: Properties | undefined
    for (let more = this.#properties(); more; more = this.#properties()) {
      properties = { anchor: more.anchor ?? properties?.anchor }
      next()
    }
    return this.#extendPlain(this.#inlineNode(properties, true), undefined)
  }

  /** The anchor and tag that stand here, on this line. Every scalar is text, so a tag changes nothing. */
  #properties(): Properties | undefined {
    const scanner = this.#scanner
    let properties: Properties | undefined
    for (; /[&!]/.test(scanner.character); scanner.take('blanks')) {
      if (scanner.character === '&') {
        scanner.position++
        properties = { anchor: scanner.take('name') ?? scanner.fail('a value starts with "&", and is no anchor') }
      } else {
        if (/^![\w-]+!/.test(scanner.take('tag') ?? '') && !this.#hasTagHandles)
          scanner.fail('a value starts with "!", and is no tag')
        properties ??= { anchor: undefined }
      }
    }
    return properties
  }

  #anchored(properties: Properties | undefined, node: YamlNode): YamlNode {
    if (properties?.anchor)
      this.#anchors.set(properties.anchor, this.#tree.kind(node) === 'alias' ? this.#tree.get(node, 'link') : node)
    return node
  }

  #nested(parse: () => YamlNode): YamlNode {
    if (++this.#depth > deepest) this.#scanner.fail(`it nests more than ${deepest} deep`)
    const node = parse()
    this.#depth--
    return node
  }
}
