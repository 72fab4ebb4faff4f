// Compiles an expression to closures that run on the index.
import type { Arithmetic, Binary, Comparison, Expression } from './ast.js'
import { combined, mapped, NeedsDocument, shared, type Run } from './closures.js'
import { compileComparison } from './comparisons.js'
import { compileCall } from './functions.js'
import { compilePath, compilePredicates } from './paths.js'
import { typeOf } from './signatures.js'
import type { Node } from './tree.js'
import { numberToString, stringToNumber } from './values.js'

/** Returns `undefined` for an expression that needs the full document. */
export function compileForIndex(expression: Expression): Run | undefined {
  try {
    return compile(expression)
  } catch (error) {
    if (error instanceof NeedsDocument) return undefined
    throw error
  }
}

function compile(expression: Expression): Run {
  switch (expression.kind) {
    case 'literal':
      return () => expression.value
    case 'call':
      return compileCall(expression)
    case 'binary':
      return compileBinary(expression)
    case 'path':
      return shared('nodes', expression, compilePath(expression))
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
      return mapped(compile(expression) as Run<number>, numberToString)
    default:
      return mapped(compile(expression), value => String(value))
  }
}

export function asNumber(expression: Expression): Run<number> {
  const type = typeOf(expression)
  return type === 'nodes' || type === 'string'
    ? mapped(asString(expression), stringToNumber)
    : mapped(compile(expression), value => Number(value))
}

const ARITHMETIC: Record<Arithmetic, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b
}

function compileBinary({ operator, left, right }: Binary): Run {
  if (operator === '|') return combined(asNodes(left), asNodes(right), (a, b, tree) => tree.sort(a.concat(b)))
  if (operator === 'and' || operator === 'or') {
    const [first, second] = [asBoolean(left), asBoolean(right)]
    const decisive = operator === 'or'
    return (tree, node, position, size) =>
      first(tree, node, position, size) === decisive ? decisive : second(tree, node, position, size)
  }
  if (operator in ARITHMETIC) return combined(asNumber(left), asNumber(right), ARITHMETIC[operator as Arithmetic])
  return compileComparison(operator as Comparison, left, right)
}
