// Pairs the index's nodes with those of the DOM document, by their byte positions.
import type { Node as DomNode } from '@xmldom/xmldom'
import { lazy } from '../../platform/lazy.js'
import { compilePackageStep, type NamespaceNode } from '../../platform/internals/xpath-package.js'
import type { Dom } from '../xml/dom.js'
import { DOCUMENT, Element, NONE } from '../xml/xml-index.js'
import { attributeAt, elementAfter } from './leaves.js'
import { isKind, Kind, nodeOf, type Node } from './node.js'
import type { Tree } from './tree.js'

const ELEMENT_NODE = 1

const byPosition = new WeakMap<Dom, Map<number, DomNode>>()
const namespaceAxis = lazy(() => compilePackageStep('namespace::*'))

/** The bytes of the start tags of a node and its ancestors, which the package reads for namespaces and languages. */
export function bytesInScope(tree: Tree, node: Node): number {
  let bytes = 0
  for (let owner = node < 0 ? tree.parent(node)! : node; owner !== DOCUMENT; owner = tree.index.parent(owner)) {
    bytes += tree.index.cell(owner, Element.Content) - tree.index.cell(owner, Element.Start)
  }
  return bytes
}

export function toDomNode(tree: Tree, dom: Dom, node: Node): DomNode {
  if (node === DOCUMENT) return dom.document
  if (isKind(node, Kind.Namespace)) {
    let found: DomNode | undefined
    tree.work.spend(150 + 5 * bytesInScope(tree, node))
    namespaceAxis()(toDomNode(tree, dom, tree.parent(node)!), each => (found = each).nodeName !== tree.localName(node))
    return found!
  }
  let nodes = byPosition.get(dom)
  if (nodes === undefined) {
    byPosition.set(dom, (nodes = new Map<number, DomNode>()))
    for (const [each, position] of dom.positions) nodes.set(position, each as DomNode)
  }
  tree.work.spend(10)
  return nodes.get(tree.position(node))!
}

/** For an element, leaf or namespace node. `undefined` for one that the app has added to the document. */
export function fromDomNode(tree: Tree, dom: Dom, node: DomNode): Node | undefined {
  const { index, work } = tree
  if ('isXPathNamespace' in node) {
    const { ownerElement, baseNode } = node as NamespaceNode
    const element = fromDomNode(tree, dom, ownerElement)
    const position = baseNode === null ? null : dom.positions.get(baseNode)
    if (element === undefined || position === undefined) return undefined
    return tree.namespaceNode(element, position === null ? NONE : attributeAt(index, position, work))
  }
  const position = dom.positions.get(node)
  work.spend(10)
  if (position === undefined) return undefined
  return node.nodeType === ELEMENT_NODE ? elementAfter(index, position, work) : nodeOf(Kind.Leaf, position)
}
