import { operandsOf, type Expression } from './ast.js'
import type { Run } from './closures.js'
import { isPositional } from './dependence.js'
import { asBoolean, asNumber } from './evaluator.js'
import type { Node } from './node.js'
import { forEachNode } from './pace.js'
import { rememberedByNode } from './reuse.js'
import { typeOf } from './signatures.js'
import type { Tree } from './tree.js'

const STEPS_PER_PART = 5

const partsOf = (expression: Expression): number =>
  operandsOf(expression, false).reduce((parts, operand) => parts + partsOf(operand), 1)

function compileTest(predicate: Expression, ofAncestors: boolean): Run<boolean> {
  if (typeOf(predicate) === 'number') {
    const wanted = asNumber(predicate)
    return (tree, node, position, size) => wanted(tree, node, position, size) === position
  }
  return ofAncestors && !isPositional(predicate) ? rememberedByNode(asBoolean(predicate)) : asBoolean(predicate)
}

/** A climb is compiled for each part that it decides, which would double with every level of nested predicates. */
const compiled = new WeakMap<Expression, Run<boolean>>()

/** Predicates `ofAncestors` meet the same nodes again and again. */
export function compilePredicates(
  predicates: Expression[],
  ofAncestors = false
): (tree: Tree, nodes: Node[]) => Node[] {
  // Predicates that ignore position join the pass before them, so that a costly one shows from the first nodes on.
  const passes: Array<Array<{ holds: Run<boolean>; steps: number }>> = []
  for (const predicate of predicates) {
    if (!compiled.has(predicate)) compiled.set(predicate, compileTest(predicate, ofAncestors))
    if (passes.length === 0 || isPositional(predicate)) passes.push([])
    passes.at(-1)!.push({ holds: compiled.get(predicate)!, steps: STEPS_PER_PART * partsOf(predicate) })
  }
  return (tree, nodes) => {
    for (const tests of passes) {
      const kept: Node[] = []
      forEachNode(tree, nodes.length, (on, at) => {
        for (const { holds, steps } of tests) {
          on.work.spend(steps)
          if (!holds(on, nodes[at], at + 1, nodes.length)) return
        }
        if (on === tree) kept.push(nodes[at])
      })
      nodes = kept
    }
    return nodes
  }
}
