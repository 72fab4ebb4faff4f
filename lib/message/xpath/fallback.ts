// What routing rarely needs runs on the xpath package and the xmldom document: the namespace axis, comment(),
// processing-instruction(), id() and lang(). The rest of an expression stays on the index, so its work is counted.
import { compilePackageFunction, compilePackageStep } from '../../platform/internals/xpath-package.js'
import type { Axis, Expression, NodeTest } from './ast.js'
import type { Walk } from './axes.js'
import { mapped, type Run } from './closures.js'
import { bytesInScope, fromDomNode, toDomNode } from './dom-nodes.js'
import { asNodes } from './evaluator.js'
import { toNodeSet } from './node-sets.js'
import type { Node } from './node.js'
import { typeOf } from './signatures.js'
import { scanned } from './string-functions.js'
import { Meter, Passes } from './work.js'

export const needsDocument = (axis: Axis, { kind }: NodeTest): boolean =>
  axis === 'namespace' || kind === 'comment' || kind === 'processing-instruction'

function print(test: NodeTest): string {
  // Only the namespace axis brings a name here, and its nodes are in no namespace.
  if (test.kind === 'name') return test.namespace ? 'text()' : (test.localName ?? '*')
  const target = test.kind === 'processing-instruction' ? test.target : null
  return `${test.kind}(${target === null ? '' : target.includes('"') ? `'${target}'` : `"${target}"`})`
}

export function walkDocument(axis: Axis, test: NodeTest): Walk {
  const step = compilePackageStep(`${axis}::${print(test)}`)
  const isInOrder = axis !== 'namespace' && axis !== 'preceding'
  const meter = new Meter()
  return (tree, node, found, enough) => {
    const { work } = tree
    const dom = tree.dom.borrow()
    const reached: Node[] = []
    let visited = 0
    work.spend(axis === 'namespace' ? 100 + 2 * bytesInScope(tree, node) : 30)
    step(toDomNode(tree, dom, node), (each, isMatch) => {
      visited++
      const match = isMatch ? fromDomNode(tree, dom, each) : undefined
      if (match === undefined || found.length + reached.push(match) < enough || !isInOrder) return true
      // Ending a walk early costs an exception.
      work.spend(60)
      return false
    })
    work.spend(8 * visited)
    // The index does not count comments, so the walk is measured against the document.
    meter.note(work, visited, (axis === 'namespace' ? 4 * Passes.Ancestors : Passes.Rows) * dom.positions.size)
    if (axis === 'namespace') reached.sort((a, b) => tree.declarationOf(a) - tree.declarationOf(b))
    for (const match of axis === 'preceding' ? reached.reverse() : reached) found.push(match)
  }
}

export function compileId(argument: Expression): Run<Node[]> {
  const id = compilePackageFunction('id')
  const [reading, searching, sorting] = [new Meter(), new Meter(), new Meter()]
  const list =
    typeOf(argument) === 'nodes'
      ? mapped(asNodes(argument), (nodes, tree) => nodes.map(node => tree.stringValue(node)).join(' '))
      : scanned(argument, 0, 1)
  return mapped(list, (text, tree) => {
    const dom = tree.dom.borrow()
    reading.characters(tree.work, text.length, 6)
    // The package searches the whole document for each id.
    const searched = (text.match(/[^ \t\r\n]+/g)?.length ?? 0) * dom.positions.size
    searching.note(tree.work, searched, Passes.Nodes * dom.positions.size)
    tree.work.spend(100 + 20 * searched)
    const elements = id(dom.document, text).toUnsortedArray()
    return toNodeSet(
      tree,
      elements.flatMap(element => fromDomNode(tree, dom, element) ?? []),
      sorting
    )
  })
}

export function compileLang(argument: Expression): Run<boolean> {
  const lang = compilePackageFunction('lang')
  const wanted = scanned(argument, 60, 3)
  return (tree, node, position, size) => {
    tree.work.spend(bytesInScope(tree, node) >> 2)
    return lang(toDomNode(tree, tree.dom.borrow(), node), wanted(tree, node, position, size)).booleanValue()
  }
}
