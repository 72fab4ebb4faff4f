// What compiled expressions are made of.
import type { Node } from './node.js'
import type { Tree } from './tree.js'

export type Value = Node[] | string | number | boolean
export type Run<T = Value> = (tree: Tree, node: Node, position: number, size: number) => T

export function mapped<A, B>(run: Run<A>, map: (value: A, tree: Tree) => B): Run<B> {
  return (tree, node, position, size) => map(run(tree, node, position, size), tree)
}

export function combined<A, B, C>(left: Run<A>, right: Run<B>, combine: (a: A, b: B, tree: Tree) => C): Run<C> {
  return (tree, node, position, size) =>
    combine(left(tree, node, position, size), right(tree, node, position, size), tree)
}
