// Compiles an expression to closures that run on the index.
import { interned } from '../xml/qname.js'
import { DOCUMENT } from '../xml/xml-index.js'
import { contains, type Arithmetic, type Binary, type Call, type Comparison, type Expression, type Path, type Step } from './ast.js'
import { compileWalk, type IndexAxis } from './axes.js'
import { typeOf } from './signatures.js'
import type { Node, Tree } from './tree.js'
import { normalizeSpace, numberToString, stringToNumber } from './values.js'
import { WCF_SCALARS } from './wcf-functions.js'

export type Value = Node[] | string | number | boolean
export type Run<T = Value> = (tree: Tree, node: Node, position: number, size: number) => T

class NeedsDocument extends Error {}

/** Returns `undefined` for an expression that needs the full document. */
export function compileForIndex (expression: Expression): Run | undefined {
  try {
    return compile(expression)
  } catch (error) {
    if (error instanceof NeedsDocument) return undefined
    throw error
  }
}

function compile (expression: Expression): Run {
  switch (expression.kind) {
    case 'literal': return () => expression.value
    case 'call': return compileCall(expression)
    case 'binary': return compileBinary(expression)
    case 'path': return shared('nodes', expression, compilePath(expression))
    case 'negate': return mapped(asNumber(expression.operand), value => -value)
    case 'filter': {
      const filter = compilePredicates(expression.predicates)
      return shared('nodes', expression, mapped(asNodes(expression.nodes), (nodes, tree) => filter(tree, nodes)))
    }
  }
}

function mapped<A, B> (run: Run<A>, map: (value: A, tree: Tree) => B): Run<B> {
  return (tree, node, position, size) => map(run(tree, node, position, size), tree)
}

function combined<A, B, C> (left: Run<A>, right: Run<B>, combine: (a: A, b: B, tree: Tree) => C): Run<C> {
  return (tree, node, position, size) => combine(left(tree, node, position, size), right(tree, node, position, size), tree)
}

const readsPosition = (part: Expression): boolean => part.kind === 'call' && (part.name === 'position' || part.name === 'last')
const readsContext = (part: Expression): boolean => part.kind === 'path' ? part.from === 'context' : part.kind === 'call' && part.args.length === 0
const readsFacts = (part: Expression): boolean => part.kind === 'call' && part.args.length === 0 && part.name.startsWith('sm:')

/** Runs an expression once for each message if nothing but the document decides its value. */
function shared<T> (form: string, expression: Expression, run: Run<T>): Run<T> {
  if (contains(expression, readsContext, false) || contains(expression, readsFacts, true)) return run
  const key = interned(form + JSON.stringify(expression))
  return (tree, node, position, size) => {
    let result = tree.results.get(key) as T | undefined
    if (result === undefined) tree.results.set(key, result = run(tree, node, position, size))
    return result
  }
}

const asNodes = (expression: Expression): Run<Node[]> => compile(expression) as Run<Node[]>

function asBoolean (expression: Expression): Run<boolean> {
  if (typeOf(expression) === 'boolean') return compile(expression) as Run<boolean>
  return typeOf(expression) === 'nodes' ? mapped(asNodes(expression), nodes => nodes.length > 0) : mapped(compile(expression), value => Boolean(value))
}

function asString (expression: Expression): Run<string> {
  switch (typeOf(expression)) {
    case 'nodes': return shared('string', expression, mapped(asNodes(expression), (nodes, tree) => nodes.length === 0 ? '' : tree.stringValue(nodes[0])))
    case 'number': return mapped(compile(expression) as Run<number>, numberToString)
    default: return mapped(compile(expression), value => String(value))
  }
}

function asNumber (expression: Expression): Run<number> {
  const type = typeOf(expression)
  return type === 'nodes' || type === 'string' ? mapped(asString(expression), stringToNumber) : mapped(compile(expression), value => Number(value))
}

function compilePredicates (predicates: Expression[]): (tree: Tree, nodes: Node[]) => Node[] {
  const tests = predicates.map((predicate): Run<boolean> => {
    if (typeOf(predicate) !== 'number') return asBoolean(predicate)
    const wanted = asNumber(predicate)
    return (tree, node, position, size) => wanted(tree, node, position, size) === position
  })
  return (tree, nodes) => tests.reduce((kept, test) => kept.filter((node, i) => test(tree, node, i + 1, kept.length)), nodes)
}

const isPositional = (predicate: Expression): boolean => typeOf(predicate) === 'number' || contains(predicate, readsPosition, false)

function compileStep (axis: IndexAxis, { test, predicates }: Step): (tree: Tree, nodes: Node[]) => Node[] {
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

function compilePath ({ from, steps }: Path): Run<Node[]> {
  const moves: Array<ReturnType<typeof compileStep>> = []
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i]
    const next = steps.at(i + 1)
    const isDoubleSlash = step.axis === 'descendant-or-self' && step.test.kind === 'node' && step.predicates.length === 0
    if (isDoubleSlash && next?.axis === 'child' && !next.predicates.some(isPositional)) moves.push(compileStep('descendant', steps[++i]))
    else moves.push(compileStep(isDoubleSlash && (next?.axis === 'child' || next?.axis === 'attribute') ? 'containers' : step.axis, step))
  }
  const start: Run<Node[]> = from === 'root' ? () => [DOCUMENT] : from === 'context' ? (_, node) => [node] : asNodes(from)
  return mapped(start, (nodes, tree) => {
    for (const move of moves) nodes = move(tree, nodes)
    return nodes
  })
}

const ARITHMETIC: Record<Arithmetic, (a: number, b: number) => number> = {
  '+': (a, b) => a + b, '-': (a, b) => a - b, '*': (a, b) => a * b, div: (a, b) => a / b, mod: (a, b) => a % b
}

const COMPARISONS: Record<Comparison, <T>(a: T, b: T) => boolean> = {
  '=': (a, b) => a === b, '!=': (a, b) => a !== b, '<': (a, b) => a < b, '<=': (a, b) => a <= b, '>': (a, b) => a > b, '>=': (a, b) => a >= b
}

function compileBinary ({ operator, left, right }: Binary): Run {
  if (operator === '|') return combined(asNodes(left), asNodes(right), (a, b, tree) => tree.sort(a.concat(b)))
  if (operator === 'and' || operator === 'or') {
    const [first, second] = [asBoolean(left), asBoolean(right)]
    const decisive = operator === 'or'
    return (tree, node, position, size) => first(tree, node, position, size) === decisive ? decisive : second(tree, node, position, size)
  }
  if (operator in ARITHMETIC) return combined(asNumber(left), asNumber(right), ARITHMETIC[operator as Arithmetic])
  return compileComparison(operator as Comparison, left, right)
}

/** XPath 1.0, section 3.4. */
function compileComparison (operator: Comparison, left: Expression, right: Expression): Run<boolean> {
  const compare = COMPARISONS[operator]
  const types = [typeOf(left), typeOf(right)]
  const isEquality = operator === '=' || operator === '!='
  if (isEquality && types.includes('boolean')) return combined(asBoolean(left), asBoolean(right), compare)
  const numeric = !isEquality || types.includes('number')
  const scalar: (expression: Expression) => Run<string | number> = numeric ? asNumber : asString
  if (!types.includes('nodes')) return combined(scalar(left), scalar(right), compare)

  const valuesOf = (side: Expression): Run<Array<string | number>> => shared(numeric ? 'numbers' : 'strings', side, mapped(asNodes(side), (nodes, tree) => {
    const values = nodes.map(node => numeric ? stringToNumber(tree.stringValue(node)) : tree.stringValue(node))
    return values.length > 1 ? witnesses(values) : values
  }))
  const setOf = (side: Expression): Run<Set<string | number>> => shared(numeric ? 'number set' : 'string set', side, mapped(asNodes(side), (nodes, tree) =>
    new Set(nodes.map(node => numeric ? stringToNumber(tree.stringValue(node)) : tree.stringValue(node)))))

  const [nodeSide, otherSide] = types[0] === 'nodes' ? [left, right] : [right, left]
  if (operator === '=' && otherSide.kind === 'literal' && typeof otherSide.value === (numeric ? 'number' : 'string')) {
    // The commonest route of all, and a table may have hundreds of them.
    const [values, wanted] = [setOf(nodeSide), otherSide.value]
    return (tree, node, position, size) => values(tree, node, position, size).has(wanted)
  }
  if (operator === '=' && typeOf(otherSide) !== 'nodes') return combined(setOf(nodeSide), scalar(otherSide), (set, value) => !Number.isNaN(value) && set.has(value))
  if (operator === '=') return combined(setOf(left), setOf(right), (a, b) => a.size < b.size ? intersects(a, b) : intersects(b, a))
  const [a, b] = [left, right].map(side => typeOf(side) === 'nodes' ? valuesOf(side) : mapped(scalar(side), value => [value]))
  return combined(a, b, (xs, ys) => xs.some(x => ys.some(y => compare(x, y))))
}

function intersects<T> (smaller: Set<T>, larger: Set<T>): boolean {
  for (const value of smaller) if (larger.has(value)) return true
  return false
}

/** If any value is less than, greater than or unequal to another, one of these is. They keep comparisons linear. */
function witnesses (values: Array<string | number>): Array<string | number> {
  const ordered = values.filter(value => !Number.isNaN(value))
  const extremes = ordered.length === 0 ? [] : [ordered.reduce((a, b) => a < b ? a : b), ordered.reduce((a, b) => a > b ? a : b)]
  return ordered.length < values.length ? [...extremes, NaN] : extremes
}

const CONTEXT_NODE: Expression = { kind: 'path', from: 'context', steps: [] }

function compileCall ({ name, args }: Call): Run {
  const [first = CONTEXT_NODE, second] = args
  const ofFirstNode = (read: (tree: Tree, node: Node) => string): Run => mapped(asNodes(first), (nodes, tree) => nodes.length === 0 ? '' : read(tree, nodes[0]))
  const ofStrings = (combine: (a: string, b: string) => Value): Run => combined(asString(first), asString(second), combine)

  switch (name) {
    case 'position': return (_tree, _node, position) => position
    case 'last': return (_tree, _node, _position, size) => size
    case 'true': return () => true
    case 'false': return () => false
    case 'boolean': return asBoolean(first)
    case 'string': return asString(first)
    case 'number': return asNumber(first)
    case 'not': return mapped(asBoolean(first), value => !value)
    case 'count': return mapped(asNodes(first), nodes => nodes.length)
    case 'sum': return shared('sum', first, mapped(asNodes(first), (nodes, tree) => nodes.reduce((sum, node) => sum + stringToNumber(tree.stringValue(node)), 0)))
    case 'floor': return mapped(asNumber(first), Math.floor)
    case 'ceiling': return mapped(asNumber(first), Math.ceil)
    case 'round': return mapped(asNumber(first), Math.round)
    case 'local-name': return ofFirstNode((tree, node) => tree.localName(node))
    case 'namespace-uri': return ofFirstNode((tree, node) => tree.namespace(node))
    case 'name': return ofFirstNode((tree, node) => tree.writtenName(node))
    case 'normalize-space': return shared('normalized', first, mapped(asString(first), normalizeSpace))
    case 'string-length': return mapped(asString(first), text => text.length)
    case 'concat': return args.map(asString).reduce((a, b) => combined(a, b, (x, y) => x + y))
    case 'contains': return ofStrings((text, part) => text.includes(part))
    case 'starts-with': return ofStrings((text, part) => text.startsWith(part))
    case 'substring-before': return ofStrings((text, part) => text.slice(0, Math.max(0, text.indexOf(part))))
    case 'substring-after': return ofStrings((text, part) => text.includes(part) ? text.slice(text.indexOf(part) + part.length) : '')
  }
  if (!Object.hasOwn(WCF_SCALARS, name)) throw new NeedsDocument()
  return mapped(args.length === 0 ? () => '' : asString(first), (argument, tree) => WCF_SCALARS[name](tree.facts, argument))
}
