import { DOCUMENT, Element } from '../xml/layout.js'
import type { Path, Step } from './ast.js'
import { compileWalk, type IndexAxis } from './axes.js'
import { mapped, type Run } from './closures.js'
import { isPositional, isUpward, splitClimb, testEachAncestor } from './dependence.js'
import { asNodes } from './evaluator.js'
import { toNodeSet, union } from './node-sets.js'
import { isKind, Kind, type Node } from './node.js'
import { forEachNode } from './pace.js'
import { compilePredicates } from './predicates.js'
import { rememberedByNode, shared } from './reuse.js'
import type { Tree } from './tree.js'
import { Meter } from './work.js'

type Move = (tree: Tree, nodes: Node[]) => Node[]

/** Walks are cut off at a number of nodes that is still a small integer. */
const ALL = 2 ** 30 - 1

function firstOfEachParent(tree: Tree, nodes: Node[]): Node[] {
  const parents = new Set<Node | undefined>()
  tree.work.spend(20 * nodes.length)
  return nodes.filter(
    node => (node > 0 || isKind(node, Kind.Leaf)) && parents.size < parents.add(tree.parent(node)).size
  )
}

/** Leaves out the nodes from which an axis reaches nothing that it does not reach from the others. */
function withoutCovered(axis: IndexAxis, tree: Tree, nodes: Node[]): Node[] {
  switch (axis) {
    case 'containers':
    case 'descendant':
    case 'descendant-or-self': {
      let covered = 0
      return nodes.filter(node => node < 0 || (node >= covered && (covered = tree.index.after(node)) > 0))
    }
    case 'following-sibling':
      return firstOfEachParent(tree, nodes)
    case 'preceding-sibling':
      return firstOfEachParent(tree, nodes.toReversed())
    case 'following': {
      const end = (node: Node): number => (node < 0 ? tree.position(node) : tree.index.cell(node, Element.Close) - 0.5)
      return [nodes.reduce((first, node) => (end(node) < end(first) ? node : first))]
    }
    case 'preceding':
      return nodes.slice(-1)
    default:
      return nodes
  }
}

/** `wanted` is how many nodes the caller needs to see. */
function compileStep(axis: IndexAxis, step: Step, wanted: number): Move {
  const { predicates } = step
  const walk = compileWalk(axis, step.test)
  const filter = compilePredicates(predicates, isUpward(step.axis))
  const positional = predicates.some(isPositional)
  const isReverse = /^(?:ancestor|preceding)/.test(axis)
  const first = predicates.at(0)
  const enough =
    first === undefined ? wanted : first.kind === 'literal' && typeof first.value === 'number' ? first.value : ALL
  const meter = new Meter()

  function fromOne(tree: Tree, node: Node): Node[] {
    const reached: Node[] = []
    tree.work.spend(10)
    walk(tree, node, reached, enough)
    const kept = first === undefined ? reached : filter(tree, reached)
    return isReverse ? kept.reverse() : kept
  }

  function fromMany(tree: Tree, nodes: Node[]): Node[] {
    const found: Node[] = []
    // Walks can overlap, so repeats are dropped before they fill the memory.
    let room = 2 * tree.work.rows
    tree.work.spend(20 + 5 * nodes.length)
    const starts = positional ? nodes : withoutCovered(axis, tree, nodes)
    forEachNode(tree, starts.length, (on, at) => {
      const reached = on === tree ? found : []
      if (positional) for (const kept of fromOne(on, starts[at])) reached.push(kept)
      else if (found.length < enough) walk(on, starts[at], reached, enough)
      if (reached.length > room) room = Math.max(room, 2 * on.work.once(() => toNodeSet(on, reached, meter)).length)
    })
    toNodeSet(tree, found, meter)
    return positional ? found : filter(tree, found)
  }

  return (tree, nodes) =>
    nodes.length === 1 ? fromOne(tree, nodes[0]) : nodes.length === 0 ? nodes : fromMany(tree, nodes)
}

function compileMoves(steps: Step[], wanted: number): Move {
  const moves: Move[] = []
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i]
    const next = steps.at(i + 1)
    let axis: IndexAxis = step.axis
    if (axis === 'descendant-or-self' && step.test.kind === 'node' && step.predicates.length === 0) {
      if (next?.axis === 'child' && !next.predicates.some(isPositional)) {
        axis = 'descendant'
        i++
      } else if (next?.axis === 'child' || next?.axis === 'attribute') axis = 'containers'
    }
    moves.push(compileStep(axis, steps[i], i === steps.length - 1 ? wanted : ALL))
  }
  return (tree, nodes) => {
    for (const move of moves) nodes = move(tree, nodes)
    return nodes
  }
}

export const compileSteps = (steps: Step[]): Move => compileMoves(steps, ALL)

/** What lies below an ancestor is found once, and not again from each of its descendants. */
function compileFromContext(path: Path, wanted: number): Run<Node[]> {
  const [climb, rest] = splitClimb(path)
  if (climb.length === 0 || rest.length === 0) {
    const move = compileMoves(path.steps, wanted)
    return (tree, node) => move(tree, [node])
  }
  const [up, down, meter] = [compileSteps(climb), compileMoves(rest, wanted), new Meter()]
  const below = rememberedByNode((tree, node) => down(tree, [node]))
  return (tree, node) =>
    up(tree, [node]).reduce<Node[]>((found, ancestor) => union(tree, found, below(tree, ancestor, 1, 1), meter), [])
}

export function compilePath(path: Path): Run<Node[]> {
  const { from } = path
  if (from === 'context') return compileFromContext(path, ALL)
  const move = compileSteps(path.steps)
  return shared(
    'nodes',
    path,
    from === 'root' ? tree => move(tree, [DOCUMENT]) : mapped(asNodes(from), (nodes, tree) => move(tree, nodes))
  )
}

/** Whether a path reaches any node. One from the context node stops at the first. */
export function compileExists(path: Path): Run<boolean> {
  const run =
    path.from === 'context' ? compileFromContext(testEachAncestor(path, rest => rest) ?? path, 1) : compilePath(path)
  return mapped(run, nodes => nodes.length > 0)
}
