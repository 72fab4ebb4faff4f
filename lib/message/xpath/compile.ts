import type { Node as DomNode } from '@xmldom/xmldom'
import { LRUCache } from 'lru-cache'
import type { Expression } from './ast.js'
import type { Run } from './closures.js'
import { toDomNode } from './dom-nodes.js'
import { asBoolean, compile, evaluate } from './evaluator.js'
import { parseXPath } from './parser.js'
import type { Tree } from './tree.js'
import { PREDEFINED_PREFIXES } from './wcf-functions.js'

export type Namespaces = Record<string, string>
export type XPathResult = DomNode[] | string | number | boolean

export function parse(source: string, namespaces: Namespaces | undefined): Expression {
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
  // Each node would have its own copy of what lies above or beside it, where the predicate finds that once.
  if (test.left.steps.some(({ axis }) => /^(?:ancestor|following|preceding)/.test(axis))) return expression
  const steps = [
    ...expression.steps.slice(0, -1),
    { ...last, predicates: last.predicates.slice(0, -1) },
    ...test.left.steps
  ]
  return { ...test, left: { ...expression, steps } }
}

export function compileCondition(source: string, namespaces?: Namespaces): (tree: Tree) => boolean {
  const run = asBoolean(liftComparison(parse(source, namespaces)))
  return tree => evaluate(run, tree)
}

const selections = new LRUCache<string, Run>({ max: 500 })

export function select(tree: Tree, source: string, namespaces?: Namespaces): XPathResult {
  const key = JSON.stringify([source, namespaces])
  let run = selections.get(key)
  if (run === undefined) selections.set(key, (run = compile(parse(source, namespaces))))
  const value = evaluate(run, tree)
  return Array.isArray(value) ? value.map(node => toDomNode(tree, tree.dom, node)) : value
}
