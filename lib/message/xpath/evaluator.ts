// Compiles an expression to closures that run on the index.
import { DOCUMENT } from '../xml/layout.js'
import type { Arithmetic, Binary, Comparison, Expression } from './ast.js'
import { combined, mapped, type Run } from './closures.js'
import { compileComparison } from './comparisons.js'
import { compileCall } from './functions.js'
import { union } from './node-sets.js'
import type { Node } from './node.js'
import { compileExists, compilePath } from './paths.js'
import { compilePredicates } from './predicates.js'
import { remembered, shared } from './reuse.js'
import { typeOf } from './signatures.js'
import type { Tree } from './tree.js'
import { numberToString, stringToNumber } from './values.js'
import { Meter } from './work.js'

/** Runs a whole expression on a message. */
export function evaluate<T>(run: Run<T>, tree: Tree): T {
  tree.work.begin()
  tree.memories = undefined
  return run(tree, DOCUMENT, 1, 1)
}

export function compile(expression: Expression): Run {
  switch (expression.kind) {
    case 'literal':
      return () => expression.value
    case 'call':
      return compileCall(expression)
    case 'binary':
      return compileBinary(expression)
    case 'path':
      return compilePath(expression)
    case 'negate':
      return mapped(asNumber(expression.operand), value => -value)
    case 'filter': {
      const filter = compilePredicates(expression.predicates)
      return shared(
        'nodes',
        expression,
        mapped(asNodes(expression.nodes), (nodes, tree) => filter(tree, nodes))
      )
    }
  }
}

export const asNodes = (expression: Expression): Run<Node[]> => compile(expression) as Run<Node[]>

export function asBoolean(expression: Expression): Run<boolean> {
  if (expression.kind === 'path') return compileExists(expression)
  if (typeOf(expression) === 'boolean') return compile(expression) as Run<boolean>
  return typeOf(expression) === 'nodes'
    ? mapped(asNodes(expression), nodes => nodes.length > 0)
    : mapped(compile(expression), value => Boolean(value))
}

export function asString(expression: Expression): Run<string> {
  switch (typeOf(expression)) {
    case 'nodes':
      return shared(
        'string',
        expression,
        mapped(asNodes(expression), (nodes, tree) => (nodes.length === 0 ? '' : tree.stringValue(nodes[0])))
      )
    case 'number':
      return mapped(compile(expression) as Run<number>, (value, tree) => {
        tree.work.spend(80)
        return numberToString(value)
      })
    case 'boolean':
      return mapped(compile(expression), value => String(value))
    case 'string':
      return compile(expression) as Run<string>
  }
}

/** Reads a string as a number, and charges for it. */
export function numberReader(): (text: string, tree: Tree) => number {
  const meter = new Meter()
  return (text, { work }) => {
    work.spend(15)
    meter.characters(work, text.length, 1)
    return stringToNumber(text)
  }
}

export function asNumber(expression: Expression): Run<number> {
  const type = typeOf(expression)
  if (type === 'number') return compile(expression) as Run<number>
  return type === 'boolean'
    ? mapped(compile(expression), value => Number(value))
    : remembered(expression, mapped(asString(expression), numberReader()))
}

const ARITHMETIC: Record<Arithmetic, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b
}

function compileBinary(expression: Binary): Run {
  const { operator, left, right } = expression
  if (operator === '|') {
    const meter = new Meter()
    return remembered(
      expression,
      combined(asNodes(left), asNodes(right), (a, b, tree) => union(tree, a, b, meter))
    )
  }
  if (operator === 'and' || operator === 'or') {
    const [first, second] = [asBoolean(left), asBoolean(right)]
    const decisive = operator === 'or'
    return (tree, node, position, size) =>
      first(tree, node, position, size) === decisive ? decisive : second(tree, node, position, size)
  }
  if (operator in ARITHMETIC) return combined(asNumber(left), asNumber(right), ARITHMETIC[operator as Arithmetic])
  return compileComparison(expression, operator as Comparison)
}
