import type { Leaf } from '../xml/character-data.js'
import { buildDom, splitInstruction, type Dom } from '../xml/dom.js'
import type { HeapShare } from '../xml/heap-share.js'
import type { Limits } from '../xml/limits.js'
import { XML_NAMESPACE } from '../xml/qname.js'
import { Attribute, DOCUMENT, Element, NONE } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { ElementTexts } from './element-texts.js'
import { decodingSteps, leafContent, leafKind, leafParent } from './leaves.js'
import { idOf, isKind, Kind, nodeOf, type Node } from './node.js'
import { Scopes } from './scopes.js'
import type { MessageFacts } from './wcf-functions.js'
import { Work } from './work.js'

/** XPath's view of a scanned message, with what evaluations on it have worked out so far. */
export class Tree {
  /** Results that depend on the document alone, so that many routes on one path walk it once. */
  readonly results = new Map<string, unknown>()
  /** What the parts of the running expression remember. */
  memories: Map<object, unknown[]> | undefined
  #texts: ElementTexts | undefined
  /** Of attributes and leaves, so that none is decoded twice. */
  #longValues: Map<Node, string> | undefined
  #depths: Uint16Array | undefined
  #scopes: Scopes | undefined
  #dom: Dom | undefined

  constructor(
    readonly index: XmlIndex,
    readonly facts: MessageFacts & { readonly heapShare: HeapShare; readonly limits: Limits },
    readonly work = new Work(index, facts.limits.steps)
  ) {}

  /** A copy with steps of its own, which starts with what is remembered and can be left half done. */
  forTrial(steps: number): Tree {
    const trial = new Tree(this.index, this.facts, new Work(this.index, steps, true))
    for (const [key, result] of this.results) trial.results.set(key, result)
    trial.memories = new Map([...(this.memories ?? [])].map(([part, memories]) => [part, [...memories]]))
    trial.#depths = this.#depths
    return trial
  }

  /** The app gets the same document, with any changes that it makes, until the request is over. */
  get dom(): Dom {
    if (this.#dom !== undefined) return this.#dom
    const { heapShare } = this.facts
    const dom = (this.#dom = buildDom(this.index, heapShare))
    heapShare.hold(dom.size, () => {
      this.#dom = undefined
    })
    return dom
  }

  get scopes(): Scopes {
    return (this.#scopes ??= this.work.once(() => new Scopes(this)))
  }

  /** Drops what evaluations have worked out, which can be many times the message. Their steps stay counted. */
  forget(): void {
    this.results.clear()
    this.memories = this.#texts = this.#longValues = this.#depths = this.#scopes = undefined
  }

  /** `undefined` for a node that is not text, a comment or a processing instruction. */
  leafKind(node: Node): Leaf['kind'] | undefined {
    return isKind(node, Kind.Leaf) ? leafKind(this.index.bytes, idOf(node)) : undefined
  }

  /** `declaration` is an attribute's row, or `NONE` for the prefix `xml`, which needs none. */
  namespaceNode(element: number, declaration: number): Node {
    return nodeOf(Kind.Namespace, element * this.work.rows + declaration + 1)
  }

  declarationOf(namespaceNode: Node): number {
    return (idOf(namespaceNode) % this.work.rows) - 1
  }

  /** `undefined` for the document. */
  parent(node: Node): Node | undefined {
    if (node >= 0) return node === DOCUMENT ? undefined : this.index.parent(node)
    if (isKind(node, Kind.Attribute)) return this.index.attributeCell(idOf(node), Attribute.Owner)
    return isKind(node, Kind.Leaf)
      ? leafParent(this.index, idOf(node), this.work)
      : Math.floor(idOf(node) / this.work.rows)
  }

  depth(element: number): number {
    if (this.#depths === undefined) {
      const depths = (this.#depths = new Uint16Array(this.index.after(DOCUMENT)))
      for (let row = 1; row < depths.length; row++) depths[row] = depths[this.index.parent(row)] + 1
    }
    return this.#depths[element]
  }

  /** The node's byte position, which is its document order. Namespace nodes lie just after their element's. */
  position(node: Node): number {
    if (node >= 0) return node === DOCUMENT ? -1 : this.index.cell(node, Element.Start)
    if (isKind(node, Kind.Leaf)) return idOf(node)
    if (isKind(node, Kind.Attribute)) return this.index.attributeCell(idOf(node), Attribute.Start)
    return this.position(this.parent(node)!) + (this.declarationOf(node) + 2) / this.work.rows
  }

  stringValue(node: Node): string {
    if (node >= 0) return (this.#texts ??= new ElementTexts(this.index, this.work)).of(node)
    let value = this.#longValues?.get(node)
    if (value !== undefined) return value
    value = isKind(node, Kind.Leaf) ? this.#leafValue(node) : this.#attributeValue(node)
    if (value.length > 256) (this.#longValues ??= new Map()).set(node, value)
    return value
  }

  /** Unnamed nodes have the DOM's names. */
  localName(node: Node): string {
    if (node >= 0) return node === DOCUMENT ? '#document' : this.index.localName(node)
    if (isKind(node, Kind.Attribute)) return this.index.attributeName(idOf(node)).localName
    const kind = this.leafKind(node)
    if (kind !== undefined) {
      return kind === 'instruction'
        ? splitInstruction(leafContent(this.index.bytes, idOf(node), this.work))[0]
        : `#${kind}`
    }
    const declaration = this.declarationOf(node)
    return declaration === NONE ? 'xml' : this.index.attributeName(declaration).declares!.text
  }

  writtenName(node: Node): string {
    if (node >= 0) return node === DOCUMENT ? '' : this.index.name(node).written
    if (isKind(node, Kind.Attribute)) return this.index.attributeName(idOf(node)).written
    const kind = this.leafKind(node)
    return kind === 'text' || kind === 'comment' ? '' : this.localName(node)
  }

  namespace(node: Node): string {
    if (node > 0) return this.index.namespace(node)
    return isKind(node, Kind.Attribute) ? this.index.attributeNamespace(idOf(node)) : ''
  }

  #attributeValue(node: Node): string {
    const { index } = this
    const row = isKind(node, Kind.Attribute) ? idOf(node) : this.declarationOf(node)
    if (row === NONE) return XML_NAMESPACE
    const value = index.attributeValue(row)
    const bytes = index.attributeCell(row, Attribute.ValueEnd) - index.attributeCell(row, Attribute.Value)
    this.work.spend(decodingSteps(bytes, value, index.attributeCell(row, Attribute.Name)))
    return value
  }

  #leafValue(node: Node): string {
    const content = leafContent(this.index.bytes, idOf(node), this.work)
    return this.leafKind(node) === 'instruction' ? splitInstruction(content)[1] : content
  }
}
