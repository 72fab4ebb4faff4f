import { interned } from '../xml/qname.js'
import { Element, Text } from '../xml/xml-index.js'
import type { Axis, NodeTest } from './ast.js'
import { attributeNode, isText, type Node, type Tree } from './tree.js'

/** Adds the nodes that a step reaches from one node to `found`, in document order. */
export type Walk = (tree: Tree, node: Node, found: Node[]) => void

/** `containers` stands for `//` before a child or attribute step: only elements and the document lead anywhere. */
export type IndexAxis = Axis | 'containers'

function nodeMatcher(test: NodeTest): ((tree: Tree, node: Node) => boolean) | undefined {
  if (test.kind === 'node') return () => true
  if (test.kind === 'text') return (_, node) => isText(node)
  if (test.kind !== 'name') return undefined
  const { namespace, localName } = test
  return (tree, node) =>
    node !== 0 &&
    !isText(node) &&
    (localName === null || tree.localName(node) === localName) &&
    (namespace === null || tree.namespace(node) === namespace)
}

function walkElements(namespace: string | null, written: string | null, deep: boolean): Walk {
  const localName = written === null ? null : interned(written)
  return ({ index }, node, found) => {
    if (node < 0) return
    const { elements, names, uris } = index.tables
    // Comparing ids spares a comparison of URIs for most elements.
    let matchingNamespace = -1
    for (
      let element = node + 1, end = index.after(node);
      element < end;
      element = deep ? element + 1 : elements[element * Element.Width + Element.After]
    ) {
      const row = element * Element.Width
      if (localName !== null && names[elements[row + Element.Name] >> Text.Bits].localName !== localName) continue
      const namespaceId = elements[row + Element.Namespace]
      if (namespace !== null && namespaceId !== matchingNamespace) {
        if (uris[namespaceId] !== namespace) continue
        matchingNamespace = namespaceId
      }
      found.push(element)
    }
  }
}

const walkContainers: Walk = ({ index }, node, found) => {
  if (node >= 0) for (let element = node, end = index.after(node); element < end; element++) found.push(element)
}

const walkTexts: Walk = (tree, node, found) => {
  if (node >= 0) for (const text of tree.textsOf(node)) found.push(text)
}

const walkAllTexts: Walk = (tree, node, found) => {
  const containers: Node[] = []
  walkContainers(tree, node, containers)
  for (const text of tree.sort(containers.flatMap(element => tree.textsOf(element)))) found.push(text)
}

/** Returns `undefined` for a step that the index cannot take. */
export function compileWalk(axis: IndexAxis, test: NodeTest): Walk | undefined {
  if (axis === 'containers') return walkContainers
  if (axis === 'child' || axis === 'descendant') {
    if (test.kind === 'name') return walkElements(test.namespace, test.localName, axis === 'descendant')
    return test.kind !== 'text' ? undefined : axis === 'child' ? walkTexts : walkAllTexts
  }

  const matches = nodeMatcher(test)
  if (matches === undefined) return undefined
  switch (axis) {
    case 'self':
      return (tree, node, found) => {
        if (matches(tree, node)) found.push(node)
      }
    case 'parent':
      return (tree, node, found) => {
        const parent = tree.parent(node)
        if (parent !== undefined && matches(tree, parent)) found.push(parent)
      }
    case 'attribute':
      return (tree, node, found) => {
        if (node <= 0) return
        for (let row = tree.index.firstAttribute(node), end = tree.index.afterAttributes(node); row < end; row++) {
          if (matches(tree, attributeNode(row))) found.push(attributeNode(row))
        }
      }
    default:
      return undefined
  }
}
