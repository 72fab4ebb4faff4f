import type { Comparison, Expression } from './ast.js'
import { combined, mapped, shared, type Run } from './closures.js'
import { asBoolean, asNodes, asNumber, asString } from './evaluator.js'
import { typeOf } from './signatures.js'
import { stringToNumber } from './values.js'

const COMPARISONS: Record<Comparison, <T>(a: T, b: T) => boolean> = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b
}

/** XPath 1.0, section 3.4. */
export function compileComparison(operator: Comparison, left: Expression, right: Expression): Run<boolean> {
  const compare = COMPARISONS[operator]
  const types = [typeOf(left), typeOf(right)]
  const isEquality = operator === '=' || operator === '!='
  if (isEquality && types.includes('boolean')) return combined(asBoolean(left), asBoolean(right), compare)
  const numeric = !isEquality || types.includes('number')
  const scalar: (expression: Expression) => Run<string | number> = numeric ? asNumber : asString
  if (!types.includes('nodes')) return combined(scalar(left), scalar(right), compare)

  const derived = <T>(form: string, side: Expression, derive: (values: Array<string | number>) => T): Run<T> =>
    shared(
      `${numeric ? 'number' : 'string'} ${form}`,
      side,
      mapped(asNodes(side), (nodes, tree) =>
        derive(nodes.map(node => (numeric ? stringToNumber(tree.stringValue(node)) : tree.stringValue(node))))
      )
    )
  const valuesOf = (side: Expression): Run<Array<string | number>> => derived('witnesses', side, witnesses)
  const setOf = (side: Expression): Run<Set<string | number>> => derived('set', side, values => new Set(values))

  const [nodeSide, otherSide] = types[0] === 'nodes' ? [left, right] : [right, left]
  if (operator === '=' && otherSide.kind === 'literal' && typeof otherSide.value === (numeric ? 'number' : 'string')) {
    // The commonest route of all, and a table may have hundreds of them.
    const [values, wanted] = [setOf(nodeSide), otherSide.value]
    return (tree, node, position, size) => values(tree, node, position, size).has(wanted)
  }
  if (operator === '=' && typeOf(otherSide) !== 'nodes') {
    return combined(setOf(nodeSide), scalar(otherSide), (set, value) => !Number.isNaN(value) && set.has(value))
  }
  if (operator === '=') {
    return combined(setOf(left), setOf(right), (a, b) => (a.size < b.size ? intersects(a, b) : intersects(b, a)))
  }
  const [a, b] = [left, right].map(side =>
    typeOf(side) === 'nodes' ? valuesOf(side) : mapped(scalar(side), value => [value])
  )
  return combined(a, b, (xs, ys) => xs.some(x => ys.some(y => compare(x, y))))
}

function intersects<T>(smaller: Set<T>, larger: Set<T>): boolean {
  for (const value of smaller) if (larger.has(value)) return true
  return false
}

/** If any value is less than, greater than or unequal to another, one of these is. They keep comparisons linear. */
function witnesses(values: Array<string | number>): Array<string | number> {
  if (values.length < 2) return values
  const ordered = values.filter(value => !Number.isNaN(value))
  const extremes =
    ordered.length === 0 ? [] : [ordered.reduce((a, b) => (a < b ? a : b)), ordered.reduce((a, b) => (a > b ? a : b))]
  return ordered.length < values.length ? [...extremes, NaN] : extremes
}
