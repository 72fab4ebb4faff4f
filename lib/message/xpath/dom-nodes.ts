// Finds the DOM document's node for a node of the index, by its byte position.
import type { Node as DomNode } from '@xmldom/xmldom'
import { lazy } from '../../platform/lazy.js'
import { compileNamespaceStep } from '../../platform/internals/xpath-package.js'
import type { Dom } from '../xml/dom.js'
import { DOCUMENT, Element } from '../xml/layout.js'
import { isKind, Kind, type Node } from './node.js'
import type { Tree } from './tree.js'

const namespaceAxis = lazy(() => compileNamespaceStep('*'))

/** The bytes of the start tags of an element and its ancestors, which the package reads for its namespaces. */
function bytesInScope({ index }: Tree, element: number): number {
  let bytes = 0
  for (let owner = element; owner !== DOCUMENT; owner = index.parent(owner)) {
    bytes += index.cell(owner, Element.Content) - index.cell(owner, Element.Start)
  }
  return bytes
}

export function toDomNode(tree: Tree, dom: Dom, node: Node): DomNode {
  if (!isKind(node, Kind.Namespace)) {
    tree.work.spend(10)
    return dom.nodes.get(tree.position(node))!
  }
  // The DOM has no namespace nodes, so the package makes them.
  const [element, prefix] = [tree.parent(node)!, tree.localName(node)]
  tree.work.spend(150 + 5 * bytesInScope(tree, element))
  return namespaceAxis()(toDomNode(tree, dom, element)).find(({ nodeName }) => nodeName === prefix)!
}
