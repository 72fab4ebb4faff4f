import type { Node as DomNode } from '@xmldom/xmldom'
import { attributeNode, isKind, Kind, type Node } from './node.js'
import { NONE } from '../xml/xml-index.js'
import type { Tree } from './tree.js'

const NAMESPACE_NODE = 13

/** The nodes of the message's DOM document that a node-set stands for. */
export function toDomNodes(tree: Tree, nodes: Node[]): DomNode[] {
  if (nodes.length === 0) return []
  tree.work.spend(10 * nodes.length)
  const dom = tree.dom.keep()
  const find = (node: Node): DomNode => dom.nodes.get(tree.position(node))!

  /** The DOM has no namespace nodes, so these take the shape that the `xpath` package gives them. */
  function namespaceNode(node: Node): DomNode {
    const [prefix, declaration] = [tree.localName(node), tree.declarationOf(node)]
    return {
      nodeType: NAMESPACE_NODE,
      isXPathNamespace: true,
      nodeName: prefix,
      localName: prefix,
      prefix,
      namespaceURI: null,
      nodeValue: tree.stringValue(node),
      baseNode: declaration === NONE ? null : find(attributeNode(declaration)),
      ownerElement: find(tree.parent(node)!),
      ownerDocument: dom.document
    } as unknown as DomNode
  }

  return nodes.map(node => (isKind(node, Kind.Namespace) ? namespaceNode(node) : find(node)))
}
