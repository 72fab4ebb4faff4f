// Reads a value from a message, and says which nodes it was taken from, so that a guard can refuse ambiguous ones.
import { operandsOf, type Expression } from './ast.js'
import type { Run } from './closures.js'
import { parse, type Namespaces } from './compile.js'
import { asNodes, compile, evaluate } from './evaluator.js'
import { CONTEXT_NODE, NAME_FUNCTIONS } from './functions.js'
import type { Node } from './node.js'
import { typeOf } from './signatures.js'
import type { Tree } from './tree.js'
import { numberToString } from './values.js'

export interface Found {
  /** Empty if nothing was selected, or if the value is NaN. */
  text: string
  /** The first node, if the expression selects nodes. */
  selected: Node | undefined
  /** The nodes whose text went into the value. Those that predicates only looked at are not among them. */
  sources: Node[]
  /** Whether one node was taken where there were several. */
  isRepeated: boolean
}

/** Adds what one node-set in an expression contributes. */
type Trace = (tree: Tree, found: Found) => void

/** For `Id/text()`, the elements named Id: a second one is a repeat even if it has no text. */
function holdersOf(nodes: Expression): Expression[] {
  if (nodes.kind === 'binary') return [nodes.left, nodes.right].flatMap(holdersOf)
  if (nodes.kind !== 'path') return []
  const [holder, last] = nodes.steps.slice(-2)
  const isTextOfNamed =
    last?.axis === 'child' && last.test.kind === 'text' && holder.test.kind === 'name' && holder.test.localName !== null
  return isTextOfNamed ? [{ ...nodes, steps: nodes.steps.slice(0, -1) }] : []
}

function traceFirst(nodes: Expression): Trace {
  const [run, holders] = [asNodes(nodes), holdersOf(nodes).map(asNodes)]
  return (tree, found) => {
    const all = evaluate(run, tree)
    if (all.length === 0) return
    found.sources.push(all[0])
    found.isRepeated ||= all.length > 1 || holders.some(holder => evaluate(holder, tree).length > 1)
  }
}

function traceAll(run: Run<Node[]>): Trace {
  return (tree, found) => {
    for (const node of evaluate(run, tree)) found.sources.push(node)
  }
}

function traceName(run: Run<Node[]>, nameOf: (tree: Tree, node: Node) => string): Trace {
  return (tree, found) => {
    const all = evaluate(run, tree)
    found.isRepeated ||= all.some(node => nameOf(tree, node) !== nameOf(tree, all[0]))
  }
}

/** How an operator or function uses a node-set. One that only counts nodes takes no value from them. */
function traceOperand(user: Expression, nodes: Expression): Trace[] {
  const name = user.kind === 'call' ? user.name : user.kind === 'binary' ? user.operator : '-'
  if (['count', 'boolean', 'not', 'and', 'or'].includes(name)) return []
  if (name === 'sum' || /[=<>]/.test(name)) return [traceAll(asNodes(nodes))]
  return [Object.hasOwn(NAME_FUNCTIONS, name) ? traceName(asNodes(nodes), NAME_FUNCTIONS[name]) : traceFirst(nodes)]
}

function tracesOf(expression: Expression): Trace[] {
  if (typeOf(expression) === 'nodes') return [traceFirst(expression)]
  const readsDocument =
    expression.kind === 'call' && expression.args.length === 0 && /^(?:string|number|normalize)/.test(expression.name)
  return (readsDocument ? [CONTEXT_NODE] : operandsOf(expression, false)).flatMap(operand =>
    typeOf(operand) === 'nodes' ? traceOperand(expression, operand) : tracesOf(operand)
  )
}

export function compileText(source: string, namespaces?: Namespaces): (tree: Tree) => Found {
  const expression = parse(source, namespaces)
  const [run, traces] = [compile(expression), tracesOf(expression)]
  return tree => {
    const value = evaluate(run, tree)
    const found: Found = { text: '', selected: undefined, sources: [], isRepeated: false }
    if (Array.isArray(value)) {
      found.selected = value.at(0)
      if (found.selected !== undefined) found.text = tree.stringValue(found.selected)
    } else if (!Number.isNaN(value)) found.text = typeof value === 'number' ? numberToString(value) : String(value)
    for (const trace of traces) trace(tree, found)
    return found
  }
}
