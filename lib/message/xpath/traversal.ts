import { DOCUMENT, Element, Text } from '../xml/layout.js'
import { elementAfter, elementEnd, leafEnd, leafKind, leafStart } from './leaves.js'
import { idOf, isKind, Kind, nodeOf, type Node } from './node.js'
import type { Tree } from './tree.js'

export type Matcher = (tree: Tree, node: Node) => boolean

/** Goes through nodes of every kind, forwards or backwards, and collects those that match until it has enough. */
export class Traversal {
  visited = 0

  constructor(
    private readonly tree: Tree,
    private readonly matches: Matcher,
    private readonly wantsLeaves: boolean,
    private readonly found: Node[],
    private readonly enough: number
  ) {}

  get #isDone(): boolean {
    return this.found.length >= this.enough
  }

  visit(node: Node, weight = 1): void {
    this.visited += weight
    this.tree.work.spend(6)
    if (!this.#isDone && this.matches(this.tree, node)) this.found.push(node)
  }

  content(node: Node, deep: boolean): void {
    if (node >= 0) this.#forwards(node, node + 1, this.tree.index.cell(node, Element.Content), deep)
  }

  siblingsAfter(node: Node, deep: boolean): void {
    const { index, work } = this.tree
    if (node > 0) this.#forwards(index.parent(node), index.after(node), elementEnd(index, node, work), deep)
    else if (isKind(node, Kind.Leaf)) {
      const end = leafEnd(index.bytes, idOf(node), work)
      this.#forwards(this.tree.parent(node)!, elementAfter(index, idOf(node), work), end, deep)
    }
  }

  siblingsBefore(node: Node, deep: boolean): void {
    const { tree } = this
    if (node <= 0 && !isKind(node, Kind.Leaf)) return
    const next = node > 0 ? node : elementAfter(tree.index, idOf(node), tree.work)
    this.#backwards(tree.parent(node)!, next, tree.position(node), deep)
  }

  /** Calls `each` with a node and then its ancestors. */
  upwards(node: Node | undefined, each: (node: Node) => void): void {
    for (; node !== undefined && !this.#isDone; node = this.tree.parent(node)) {
      this.tree.work.spend(2)
      each(node)
    }
  }

  /** `child` is the first row after the byte `position`. */
  #forwards(parent: number, child: number, position: number, deep: boolean): void {
    const { index, work } = this.tree
    const end = index.after(parent)
    if (!this.wantsLeaves) {
      for (; child < end && !this.#isDone; child = deep ? child + 1 : index.after(child)) this.visit(child)
      return
    }
    for (; !this.#isDone; child = index.after(child)) {
      const isLast = child >= end
      this.#leaves(parent, position, isLast ? index.cell(parent, Element.Close) : index.cell(child, Element.Start))
      if (isLast) return
      this.visit(child)
      if (deep) this.content(child, true)
      position = elementEnd(index, child, work)
    }
  }

  /** `next` is the first row at or after the byte `position`. */
  #backwards(parent: number, next: number, position: number, deep: boolean): void {
    const { index, work } = this.tree
    while (!this.#isDone) {
      let child = next - 1
      for (; child !== parent && index.parent(child) !== parent; work.spend(2)) child = index.parent(child)
      if (this.wantsLeaves) {
        const start = child === parent ? index.cell(parent, Element.Content) : elementEnd(index, child, work)
        const leaves: Node[] = []
        const all = new Traversal(this.tree, this.matches, true, leaves, Infinity)
        all.#leaves(parent, start, position)
        this.visited += all.visited
        while (leaves.length > 0 && !this.#isDone) this.found.push(leaves.pop()!)
      }
      if (child === parent) return
      if (deep) this.#backwards(child, next, index.cell(child, Element.Close), true)
      this.visit(child)
      next = child
      position = index.cell(child, Element.Start)
    }
  }

  #leaves(parent: number, start: number, end: number): void {
    if (start >= end) return
    const { index, work } = this.tree
    const { bytes } = index
    // Without markup or references, all that lies between two tags is one text node.
    if (parent !== DOCUMENT && (index.cell(parent, Element.Name) & Text.Encoded) === 0) {
      return this.visit(nodeOf(Kind.Leaf, start))
    }
    for (let at = leafStart(bytes, start, work), next; at < end && !this.#isDone; at = next) {
      next = leafStart(bytes, leafEnd(bytes, at, work), work)
      // The index does not say how many comments there are, so these count by their share of the bytes.
      const weight = ((next - at) / work.bytes) * work.rows
      if (parent !== DOCUMENT || leafKind(bytes, at) !== 'text') this.visit(nodeOf(Kind.Leaf, at), weight)
    }
  }
}
