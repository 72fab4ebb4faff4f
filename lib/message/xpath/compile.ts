import type { Node as DomNode } from '@xmldom/xmldom'
import { LRUCache } from 'lru-cache'
import type { Dom } from '../xml/dom.js'
import { DOCUMENT } from '../xml/xml-index.js'
import type { Expression } from './ast.js'
import { compileForIndex } from './evaluator.js'
import { compileForDocument, type XPathResult } from './fallback.js'
import { parseXPath } from './parser.js'
import { typeOf } from './signatures.js'
import type { Node, Tree } from './tree.js'
import { numberToString } from './values.js'
import { PREDEFINED_PREFIXES } from './wcf-functions.js'

export type Namespaces = Record<string, string>

function parse(source: string, namespaces: Namespaces | undefined): Expression {
  return parseXPath(source, new Map(Object.entries({ ...PREDEFINED_PREFIXES, ...namespaces })))
}

/**
 * As a condition, `path[part = 'x']` is `path/part = 'x'`. In the second form, routes that differ only in the
 * value share one walk of the message.
 */
function liftComparison(expression: Expression): Expression {
  if (expression.kind !== 'path') return expression
  const last = expression.steps.at(-1)
  const test = last?.predicates.at(-1)
  if (last === undefined || test?.kind !== 'binary' || test.operator !== '=') return expression
  if (test.left.kind !== 'path' || test.left.from !== 'context' || test.right.kind !== 'literal') return expression
  const steps = [
    ...expression.steps.slice(0, -1),
    { ...last, predicates: last.predicates.slice(0, -1) },
    ...test.left.steps
  ]
  return { ...test, left: { ...expression, steps } }
}

export function compileCondition(source: string, namespaces?: Namespaces): (tree: Tree) => boolean {
  const expression: Expression = { kind: 'call', name: 'boolean', args: [liftComparison(parse(source, namespaces))] }
  const run = compileForIndex(expression)
  return (run === undefined ? compileForDocument(expression, 'borrow') : (tree: Tree) => run(tree, DOCUMENT, 1, 1)) as (
    tree: Tree
  ) => boolean
}

export interface Found {
  text: string
  /** The node that the text is of, if the expression selects nodes on the index. */
  node?: Node
}

/** Gives the text of each node that an expression selects, or of its one value. Empty text and NaN are no value. */
export function compileTexts(source: string, namespaces?: Namespaces): (tree: Tree) => Found[] {
  const expression = parse(source, namespaces)
  const run = compileForIndex(expression)
  const evaluate =
    run === undefined ? compileForDocument(expression, 'borrow') : (tree: Tree) => run(tree, DOCUMENT, 1, 1)
  return tree => {
    const value = evaluate(tree)
    if (Array.isArray(value)) {
      return value.map(node =>
        typeof node === 'number' ? { text: tree.stringValue(node), node } : { text: node.textContent ?? '' }
      )
    }
    return value === '' || Number.isNaN(value)
      ? []
      : [{ text: typeof value === 'number' ? numberToString(value) : String(value) }]
  }
}

const domNodes = new WeakMap<Dom, Map<number, object>>()

function toDomNodes(tree: Tree, nodes: Node[]): DomNode[] {
  if (nodes.length === 0) return []
  const dom = tree.dom.keep()
  let byPosition = domNodes.get(dom)
  if (byPosition === undefined) {
    domNodes.set(dom, (byPosition = new Map<number, object>()))
    for (const [node, position] of dom.positions) byPosition.set(position, node)
  }
  return nodes.map(node => byPosition.get(tree.position(node)) as DomNode)
}

function compileSelection(expression: Expression): (tree: Tree) => XPathResult {
  const run = compileForIndex(expression)
  if (run === undefined) return compileForDocument(expression, 'keep')
  if (typeOf(expression) !== 'nodes') return tree => run(tree, DOCUMENT, 1, 1) as XPathResult
  return tree => toDomNodes(tree, run(tree, DOCUMENT, 1, 1) as Node[])
}

const selections = new LRUCache<string, (tree: Tree) => XPathResult>({ max: 500 })

export function select(tree: Tree, source: string, namespaces?: Namespaces): XPathResult {
  const key = JSON.stringify([source, namespaces])
  let selection = selections.get(key)
  if (selection === undefined) selections.set(key, (selection = compileSelection(parse(source, namespaces))))
  return selection(tree)
}
