import { readLeaves } from '../xml/character-data.js'
import { DomHolder } from '../xml/dom-holder.js'
import type { HeapShare } from '../xml/heap-share.js'
import { Attribute, DOCUMENT, Element, NONE, type XmlIndex } from '../xml/xml-index.js'
import type { MessageFacts } from './wcf-functions.js'

/** An element is its row. Attributes are odd negative numbers, and text nodes even ones. */
export type Node = number

export const attributeNode = (row: number): Node => -2 * row - 1
const isAttribute = (node: Node): boolean => node < 0 && (node & 1) === 1
export const isText = (node: Node): boolean => node < 0 && (node & 1) === 0
const attributeRow = (node: Node): number => (-node - 1) / 2

/** XPath's view of a scanned message, with what evaluations on it have worked out so far. */
export class Tree {
  /** Results that depend on the document alone, so that many routes on one path walk it once. */
  readonly results = new Map<string, unknown>()
  readonly #texts: Array<{ parent: number; position: number; value: string }> = []
  #textsByParent: Map<number, Node[]> | undefined
  #dom: DomHolder | undefined

  constructor(
    readonly index: XmlIndex,
    readonly facts: MessageFacts & { readonly heapShare: HeapShare }
  ) {}

  get dom(): DomHolder {
    return (this.#dom ??= new DomHolder(this.index, this.facts.heapShare))
  }

  /** Drops what evaluations have worked out, which can be 30 times the message. Text nodes found so far become void. */
  forget(): void {
    this.results.clear()
    this.#texts.length = 0
    this.#textsByParent = undefined
  }

  /** The index has no rows for text, so text nodes are made as they are asked for. */
  textsOf(element: number): Node[] {
    let nodes = (this.#textsByParent ??= new Map<number, Node[]>()).get(element)
    if (nodes !== undefined) return nodes
    this.#textsByParent.set(element, (nodes = []))
    const gaps = element === DOCUMENT ? [] : this.index.gaps(element)
    for (let i = 0; i < gaps.length; i += 2) {
      for (const { kind, position, value } of readLeaves(this.index.bytes, gaps[i], gaps[i + 1])) {
        if (kind === 'text') nodes.push(-2 * this.#texts.push({ parent: element, position, value }))
      }
    }
    return nodes
  }

  /** `undefined` for the document. */
  parent(node: Node): Node | undefined {
    if (node < 0) {
      return isText(node)
        ? this.#texts[-node / 2 - 1].parent
        : this.index.attributeCell(attributeRow(node), Attribute.Owner)
    }
    const parent = this.index.parent(node)
    return parent === NONE ? undefined : parent
  }

  /** The node's byte position, which is its document order. */
  position(node: Node): number {
    if (node >= 0) return node === DOCUMENT ? -1 : this.index.cell(node, Element.Start)
    return isText(node)
      ? this.#texts[-node / 2 - 1].position
      : this.index.attributeCell(attributeRow(node), Attribute.Start)
  }

  stringValue(node: Node): string {
    if (node >= 0) return this.index.text(node)
    return isText(node) ? this.#texts[-node / 2 - 1].value : this.index.attributeValue(attributeRow(node))
  }

  /** The DOM's names for unnamed nodes, as the xpath package gives them. */
  localName(node: Node): string {
    if (node === DOCUMENT) return '#document'
    return node > 0
      ? this.index.localName(node)
      : isText(node)
        ? '#text'
        : this.index.attributeName(attributeRow(node)).localName
  }

  writtenName(node: Node): string {
    return node > 0
      ? this.index.name(node).written
      : isAttribute(node)
        ? this.index.attributeName(attributeRow(node)).written
        : ''
  }

  namespace(node: Node): string {
    return node > 0
      ? this.index.namespace(node)
      : isAttribute(node)
        ? this.index.attributeNamespace(attributeRow(node))
        : ''
  }

  /** Puts nodes in document order, each once. */
  sort(nodes: Node[]): Node[] {
    let ordered = true
    for (let i = 1; i < nodes.length && ordered; i++) ordered = this.position(nodes[i - 1]) < this.position(nodes[i])
    return ordered ? nodes : [...new Set(nodes)].sort((a, b) => this.position(a) - this.position(b))
  }
}
