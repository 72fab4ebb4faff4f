// A node-set is an array in document order, with each node once. None is ever changed, as results are shared.
import type { Node } from './node.js'
import type { Tree } from './tree.js'
import { Passes, type Meter } from './work.js'

function order(tree: Tree, a: Node, b: Node): number {
  return a >= 0 && b >= 0 ? a - b : tree.position(a) - tree.position(b)
}

/** Makes a node-set of nodes in any order, in place. */
export function toNodeSet(tree: Tree, nodes: Node[], meter: Meter): Node[] {
  const { work } = tree
  meter.nodes(work, nodes.length, 5, Passes.Ancestors)
  if (nodes.some((node, i) => i > 0 && order(tree, nodes[i - 1], node) > 0)) {
    nodes.sort((a, b) => {
      work.spend(a >= 0 && b >= 0 ? 5 : 10)
      return order(tree, a, b)
    })
  }
  let kept = 0
  for (const node of nodes) if (kept === 0 || node !== nodes[kept - 1]) nodes[kept++] = node
  nodes.length = kept
  return nodes
}

export function union(tree: Tree, a: Node[], b: Node[], meter: Meter): Node[] {
  if (a.length === 0) return b
  if (b.length === 0) return a
  meter.nodes(tree.work, a.length + b.length, 10, Passes.Nodes)
  const merged: Node[] = []
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    const difference = i === a.length ? 1 : j === b.length ? -1 : order(tree, a[i], b[j])
    merged.push(difference <= 0 ? a[i++] : b[j])
    if (difference >= 0) j++
  }
  return merged
}
