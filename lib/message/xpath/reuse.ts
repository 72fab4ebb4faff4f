// Keeps a part of an expression from being worked out again for each node that a predicate tests.
import { interned } from '../xml/qname.js'
import { DOCUMENT } from '../xml/layout.js'
import { contains, type Expression } from './ast.js'
import type { Run } from './closures.js'
import { climbsOf, readsFacts } from './dependence.js'
import type { Node } from './node.js'
import { compileSteps } from './paths.js'
import type { Tree } from './tree.js'

interface Memory<T> {
  key: number | string
  value: T
}

/**
 * One value is kept for each depth. Nodes are tested in document order, so that holds all the ancestors that will be
 * asked for again, and memory does not grow with the message.
 */
function recall<T>(run: Run<T>, tree: Tree, node: Node, key: number | string, deepest: Node): T {
  let memories = (tree.memories ??= new Map()).get(run) as Array<Memory<T> | undefined> | undefined
  if (memories === undefined) tree.memories.set(run, (memories = []))
  const slot = deepest < 0 ? 0 : tree.depth(deepest) + 1
  const memory = memories[slot]
  tree.work.spend(6)
  if (memory?.key === key) return memory.value
  const value = tree.work.once(() => run(tree, node, 1, 1))
  memories[slot] = { key, value }
  return value
}

/** For what depends only on the context node, where that is an ancestor of many. */
export function rememberedByNode<T>(run: Run<T>): Run<T> {
  return (tree, node) => recall(run, tree, node, node, node)
}

/** Runs an expression once for each parent or ancestor that decides its value, or just once if none does. */
export function remembered<T>(expression: Expression, run: Run<T>): Run<T> {
  const climbs = climbsOf(expression)?.map(compileSteps)
  if (climbs === undefined) return run
  return (tree, node) => {
    // Outside a predicate, nothing runs twice.
    if (node === DOCUMENT) return run(tree, node, 1, 1)
    let key: number | string = ''
    let deepest = -1
    for (const climb of climbs) {
      const reached = climb(tree, [node])
      deepest = Math.max(deepest, reached.at(-1) ?? -1)
      if (climbs.length === 1 && reached.length === 1) key = reached[0]
      else {
        tree.work.spend(20 + 10 * reached.length)
        key = `${key}${reached.join()};`
      }
    }
    return recall(run, tree, node, key, deepest)
  }
}

/** As `remembered`, but what the document alone decides is kept for the message's other expressions too. */
export function shared<T>(form: string, expression: Expression, run: Run<T>): Run<T> {
  if (climbsOf(expression)?.length !== 0 || contains(expression, readsFacts, true)) return remembered(expression, run)
  const key = interned(form + JSON.stringify(expression))
  return (tree, node, position, size) => {
    let result = tree.results.get(key) as T | undefined
    if (result === undefined) tree.results.set(key, (result = tree.work.once(() => run(tree, node, position, size))))
    return result
  }
}
