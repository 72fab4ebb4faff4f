import { DOCUMENT } from '../xml/xml-index.js'
import { contains, type Expression, type Path, type Step } from './ast.js'
import { compileWalk, type IndexAxis } from './axes.js'
import { mapped, NeedsDocument, readsPosition, type Run } from './closures.js'
import { asBoolean, asNodes, asNumber } from './evaluator.js'
import { typeOf } from './signatures.js'
import type { Node, Tree } from './tree.js'

export function compilePredicates(predicates: Expression[]): (tree: Tree, nodes: Node[]) => Node[] {
  const tests = predicates.map((predicate): Run<boolean> => {
    if (typeOf(predicate) !== 'number') return asBoolean(predicate)
    const wanted = asNumber(predicate)
    return (tree, node, position, size) => wanted(tree, node, position, size) === position
  })
  return (tree, nodes) =>
    tests.reduce((kept, test) => kept.filter((node, i) => test(tree, node, i + 1, kept.length)), nodes)
}

const isPositional = (predicate: Expression): boolean =>
  typeOf(predicate) === 'number' || contains(predicate, readsPosition, false)

function compileStep(axis: IndexAxis, { test, predicates }: Step): (tree: Tree, nodes: Node[]) => Node[] {
  const walk = compileWalk(axis, test)
  if (walk === undefined) throw new NeedsDocument()
  const filter = compilePredicates(predicates)
  const positional = predicates.some(isPositional)
  const skipsNested = !positional && (axis === 'descendant' || axis === 'containers')

  return (tree, nodes) => {
    const found: Node[] = []
    let covered = 0
    for (const node of nodes) {
      if (positional) {
        const reached: Node[] = []
        walk(tree, node, reached)
        for (const kept of filter(tree, reached)) found.push(kept)
      } else if (!skipsNested || node >= covered) {
        walk(tree, node, found)
        if (skipsNested) covered = tree.index.after(node)
      }
    }
    const sorted = nodes.length > 1 ? tree.sort(found) : found
    return positional ? sorted : filter(tree, sorted)
  }
}

export function compilePath({ from, steps }: Path): Run<Node[]> {
  const moves: Array<ReturnType<typeof compileStep>> = []
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i]
    const next = steps.at(i + 1)
    const isDoubleSlash =
      step.axis === 'descendant-or-self' && step.test.kind === 'node' && step.predicates.length === 0
    if (isDoubleSlash && next?.axis === 'child' && !next.predicates.some(isPositional)) {
      moves.push(compileStep('descendant', steps[++i]))
    } else {
      moves.push(
        compileStep(
          isDoubleSlash && (next?.axis === 'child' || next?.axis === 'attribute') ? 'containers' : step.axis,
          step
        )
      )
    }
  }
  const start: Run<Node[]> =
    from === 'root' ? () => [DOCUMENT] : from === 'context' ? (_, node) => [node] : asNodes(from)
  return mapped(start, (nodes, tree) => {
    for (const move of moves) nodes = move(tree, nodes)
    return nodes
  })
}
