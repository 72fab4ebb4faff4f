import { compileNamespaceStep } from '../../platform/internals/xpath-package.js'
import { interned } from '../xml/qname.js'
import { DOCUMENT, Element, Text } from '../xml/layout.js'
import type { Axis, NodeTest } from './ast.js'
import { hasTarget } from './leaves.js'
import { attributeNode, idOf, isKind, Kind, type Node } from './node.js'
import { Traversal, type Matcher } from './traversal.js'
import type { Tree } from './tree.js'
import { Meter, Passes } from './work.js'

/** Adds the nodes that a step reaches from one node to `found`, nearest first. It may stop once that has `enough`. */
export type Walk = (tree: Tree, node: Node, found: Node[], enough: number) => void

/** `containers` stands for `//` before a child or attribute step: only elements and the document lead anywhere. */
export type IndexAxis = Axis | 'containers'

type NameTest = Extract<NodeTest, { kind: 'name' }>

function compileMatcher(test: NodeTest): Matcher {
  if (test.kind === 'node') return () => true
  if (test.kind === 'processing-instruction') {
    const target = test.target === null ? null : Buffer.from(test.target)
    return (tree, node) =>
      tree.leafKind(node) === 'instruction' && (target === null || hasTarget(tree.index.bytes, idOf(node), target))
  }
  if (test.kind !== 'name') return (tree, node) => tree.leafKind(node) === test.kind
  const { namespace } = test
  const localName = test.localName === null ? null : interned(test.localName)
  return (tree, node) =>
    node !== DOCUMENT &&
    !isKind(node, Kind.Leaf) &&
    (localName === null || tree.localName(node) === localName) &&
    (namespace === null || tree.namespace(node) === namespace)
}

/** Most routes spend their time here, so it reads the rows directly. */
function walkElements({ namespace, localName: written }: NameTest, deep: boolean): Walk {
  const localName = written === null ? null : interned(written)
  const meter = new Meter()
  return ({ index, work }, node, found, enough) => {
    if (node < 0) return
    const { elements, names, uris } = index.tables
    const before = found.length
    // The steps are counted afterwards, and beyond this they are sure to run out.
    const most = Math.min(enough, before + Math.ceil(work.left) + 1)
    let visited = 0
    // Comparing ids spares a comparison of URIs for most elements.
    let matchingNamespace = -1
    for (
      let element = node + 1, end = index.after(node);
      element < end;
      element = deep ? element + 1 : elements[element * Element.Width + Element.After]
    ) {
      visited++
      const row = element * Element.Width
      if (localName !== null && names[elements[row + Element.Name] >> Text.Bits].localName !== localName) continue
      const namespaceId = elements[row + Element.Namespace]
      if (namespace !== null && namespaceId !== matchingNamespace) {
        if (uris[namespaceId] !== namespace) continue
        matchingNamespace = namespaceId
      }
      if (found.push(element) >= most) break
    }
    meter.nodes(work, visited, 1, Passes.Rows)
    work.spend(3 * (found.length - before))
  }
}

function walkContainers(): Walk {
  const meter = new Meter()
  return ({ index, work }, node, found) => {
    if (node < 0) return
    const end = index.after(node)
    meter.nodes(work, end - node, 3, Passes.Rows)
    for (let element = node; element < end; element++) found.push(element)
  }
}

function walkAttributes(matches: Matcher): Walk {
  const meter = new Meter()
  return (tree, node, found) => {
    if (node <= 0) return
    const first = tree.index.firstAttribute(node)
    const end = tree.index.afterAttributes(node)
    meter.nodes(tree.work, end - first, 6, Passes.Rows)
    for (let row = first; row < end; row++) if (matches(tree, attributeNode(row))) found.push(attributeNode(row))
  }
}

function walkNamespaces(test: NodeTest): Walk {
  // Namespace nodes are in no namespace themselves.
  if (test.kind === 'name' ? test.namespace : test.kind !== 'node') return () => {}
  const step = compileNamespaceStep((test.kind === 'name' ? test.localName : null) ?? '*')
  const meter = new Meter()
  return (tree, node, found) => {
    if (node <= 0) return
    const rows = tree.scopes.declarations(node, step)
    tree.work.spend(6 + 6 * rows.length)
    meter.note(tree.work, rows.length, 4 * Passes.Ancestors * tree.work.rows)
    for (const row of rows) found.push(tree.namespaceNode(node, row))
  }
}

type Route = (traversal: Traversal, node: Node, tree: Tree) => void

const ROUTES: Partial<Record<Axis, Route>> = {
  child: (traversal, node) => traversal.content(node, false),
  descendant: (traversal, node) => traversal.content(node, true),
  'descendant-or-self'(traversal, node) {
    traversal.visit(node)
    traversal.content(node, true)
  },
  ancestor: (traversal, node, tree) => traversal.upwards(tree.parent(node), each => traversal.visit(each)),
  'ancestor-or-self': (traversal, node) => traversal.upwards(node, each => traversal.visit(each)),
  'following-sibling': (traversal, node) => traversal.siblingsAfter(node, false),
  'preceding-sibling': (traversal, node) => traversal.siblingsBefore(node, false),
  following(traversal, node, tree) {
    // An element's content follows its attributes.
    if (node < 0 && !isKind(node, Kind.Leaf)) traversal.content(tree.parent(node)!, true)
    traversal.upwards(node, each => traversal.siblingsAfter(each, true))
  },
  preceding: (traversal, node) => traversal.upwards(node, each => traversal.siblingsBefore(each, true))
}

export function compileWalk(axis: IndexAxis, test: NodeTest): Walk {
  if (axis === 'containers') return walkContainers()
  if (axis === 'namespace') return walkNamespaces(test)
  const matches = compileMatcher(test)
  if (axis === 'attribute') return walkAttributes(matches)
  if (axis === 'self' || axis === 'parent') {
    return (tree, node, found) => {
      const reached = axis === 'self' ? node : tree.parent(node)
      if (reached !== undefined && matches(tree, reached)) found.push(reached)
    }
  }
  if (test.kind === 'name' && (axis === 'child' || axis === 'descendant')) {
    return walkElements(test, axis === 'descendant')
  }

  const route = ROUTES[axis]!
  const meter = new Meter()
  const passes = axis.startsWith('ancestor') ? Passes.Ancestors : test.kind === 'name' ? Passes.Rows : Passes.Nodes
  return (tree, node, found, enough) => {
    const traversal = new Traversal(tree, matches, test.kind !== 'name', found, enough)
    const before = found.length
    route(traversal, node, tree)
    tree.work.spend(10 + 4 * (found.length - before))
    meter.note(tree.work, traversal.visited, passes * tree.work.rows)
  }
}
