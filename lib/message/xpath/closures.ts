// What compiled expressions are made of.
import { interned } from '../xml/qname.js'
import { contains, type Expression } from './ast.js'
import type { Node, Tree } from './tree.js'

export type Value = Node[] | string | number | boolean
export type Run<T = Value> = (tree: Tree, node: Node, position: number, size: number) => T

/** Thrown while compiling a part that the index cannot run. */
export class NeedsDocument extends Error {}

export function mapped<A, B>(run: Run<A>, map: (value: A, tree: Tree) => B): Run<B> {
  return (tree, node, position, size) => map(run(tree, node, position, size), tree)
}

export function combined<A, B, C>(left: Run<A>, right: Run<B>, combine: (a: A, b: B, tree: Tree) => C): Run<C> {
  return (tree, node, position, size) =>
    combine(left(tree, node, position, size), right(tree, node, position, size), tree)
}

export const readsPosition = (part: Expression): boolean =>
  part.kind === 'call' && (part.name === 'position' || part.name === 'last')
const readsContext = (part: Expression): boolean =>
  part.kind === 'path' ? part.from === 'context' : part.kind === 'call' && part.args.length === 0
const readsFacts = (part: Expression): boolean =>
  part.kind === 'call' && part.args.length === 0 && part.name.startsWith('sm:')

/** Runs an expression once for each message if nothing but the document decides its value. */
export function shared<T>(form: string, expression: Expression, run: Run<T>): Run<T> {
  if (contains(expression, readsContext, false) || contains(expression, readsFacts, true)) return run
  const key = interned(form + JSON.stringify(expression))
  return (tree, node, position, size) => {
    let result = tree.results.get(key) as T | undefined
    if (result === undefined) tree.results.set(key, (result = run(tree, node, position, size)))
    return result
  }
}
