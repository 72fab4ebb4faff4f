import type { Binary, Comparison, Expression } from './ast.js'
import { combined, mapped, type Run } from './closures.js'
import { climbsOf, testEachAncestor } from './dependence.js'
import { asBoolean, asNodes, asNumber, asString, numberReader } from './evaluator.js'
import { remembered, shared } from './reuse.js'
import { typeOf } from './signatures.js'
import type { Tree } from './tree.js'
import { lengthOf, ValueList, type Scalar } from './value-list.js'
import { Meter, Passes } from './work.js'

const COMPARISONS: Record<Comparison, <T>(a: T, b: T) => boolean> = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b
}

const asScalar = (side: Expression, numeric: boolean): Run<Scalar> => (numeric ? asNumber(side) : asString(side))

function asValues(side: Expression, numeric: boolean): Run<ValueList> {
  if (typeOf(side) !== 'nodes') return mapped(asScalar(side, numeric), value => new ValueList([value]))
  const toNumber = numberReader()
  const meter = new Meter()
  const read = mapped(asNodes(side), (nodes, tree) => {
    const values: Scalar[] = []
    meter.nodes(tree.work, nodes.length, 8, Passes.Nodes)
    for (const node of nodes) {
      const text = tree.stringValue(node)
      if (!numeric) tree.work.spend(text.length >> 5)
      values.push(numeric ? toNumber(text, tree) : text)
    }
    return new ValueList(values)
  })
  return shared(numeric ? 'numbers' : 'strings', side, read)
}

function intersect(a: ValueList, b: ValueList, { work }: Tree): boolean {
  const [fewer, more] = a.values.length <= b.values.length ? [a, b] : [b, a]
  work.spend(5 * fewer.values.length)
  return fewer.values.some(value => more.has(value, work))
}

const ignoresContext = (side: Expression): boolean => climbsOf(side)?.length === 0

/** XPath 1.0, section 3.4. */
export function compileComparison(comparison: Binary, operator: Comparison): Run<boolean> {
  const { left, right } = comparison
  const compare = COMPARISONS[operator]
  const types = [typeOf(left), typeOf(right)]
  const isEquality = operator === '=' || operator === '!='
  if (isEquality && types.includes('boolean')) return combined(asBoolean(left), asBoolean(right), compare)
  const numeric = !isEquality || types.includes('number')
  const holds = (a: Scalar, b: Scalar, { work }: Tree): boolean => {
    if (lengthOf(a) === lengthOf(b)) work.spend(lengthOf(a) >> 3)
    return compare(a, b)
  }
  if (!types.includes('nodes')) {
    const run = combined(asScalar(left, numeric), asScalar(right, numeric), holds)
    return numeric || left.kind === 'literal' || right.kind === 'literal' ? run : remembered(comparison, run)
  }

  const ofAncestors = ignoresContext(right)
    ? testEachAncestor(left, rest => ({ ...comparison, left: rest }))
    : ignoresContext(left)
      ? testEachAncestor(right, rest => ({ ...comparison, right: rest }))
      : undefined
  if (ofAncestors !== undefined) return asBoolean(ofAncestors)

  const [nodeSide, otherSide] = types[0] === 'nodes' ? [left, right] : [right, left]
  if (otherSide.kind === 'literal' && typeof otherSide.value === (numeric ? 'number' : 'string')) {
    // The commonest routes of all, and a table may have hundreds of them.
    const [values, literal] = [asValues(nodeSide, numeric), otherSide.value]
    if (operator === '=') {
      return (tree, node, position, size) => values(tree, node, position, size).has(literal, tree.work)
    }
    const matches = (value: Scalar): boolean => (nodeSide === left ? compare(value, literal) : compare(literal, value))
    return (tree, node, position, size) => values(tree, node, position, size).witnesses.some(matches)
  }
  const anyPair = (a: ValueList, b: ValueList, tree: Tree): boolean =>
    a.witnesses.some(x => b.witnesses.some(y => holds(x, y, tree)))
  return remembered(
    comparison,
    combined(asValues(left, numeric), asValues(right, numeric), operator === '=' ? intersect : anyPair)
  )
}
