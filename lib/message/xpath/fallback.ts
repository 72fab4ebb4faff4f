// Runs the expressions that the index cannot, on the xpath package and the xmldom document.
import type { Node as DomNode } from '@xmldom/xmldom'
import { lazy } from '../../platform/lazy.js'
import type { Expression, NodeTest } from './ast.js'
import { typeOf } from './signatures.js'
import type { Tree } from './tree.js'
import { numberToString } from './values.js'
import { WCF_FUNCTIONS_NAMESPACE, WCF_SCALARS } from './wcf-functions.js'

export type XPathResult = DomNode[] | string | number | boolean

interface Result {
  stringValue: () => string
  numberValue: () => number
  booleanValue: () => boolean
  toArray: () => DomNode[]
}

interface NodeSet {
  nodes: DomNode[]
  size: number
  members?: Set<DomNode>
  add: (this: NodeSet, node: DomNode) => void
  toArray: (this: NodeSet) => DomNode[]
  first: (this: NodeSet) => DomNode | null
}

interface XPathPackage {
  parse: (source: string) => { evaluate: (options: object) => Result }
  XNodeSet: { prototype: NodeSet }
  XNumber: { prototype: { toString: (this: { num: number }) => string } }
}

/** Those of the document being evaluated. An evaluation never yields. */
let positions: Map<object, number> | undefined

/**
 * The package's node-sets search a list on every insertion and walk siblings to sort, so their cost grows with the
 * square of a message. We replace both, in a copy of the module that no other user of it shares.
 */
const xpathPackage = lazy(() => {
  const path = require.resolve('xpath')
  const sharedCopy = require.cache[path]
  delete require.cache[path]
  const own = require(path) as XPathPackage
  if (sharedCopy === undefined) delete require.cache[path]
  else require.cache[path] = sharedCopy

  const nodeSet = own.XNodeSet.prototype
  const sortByWalking = nodeSet.toArray
  nodeSet.add = function (node) {
    if (this.size < 8 ? this.nodes.includes(node) : (this.members ??= new Set(this.nodes)).has(node)) return
    this.members?.add(node)
    this.size = this.nodes.push(node)
  }
  nodeSet.toArray = function () {
    const order = positions!
    // Namespace nodes, and nodes that the app has added, have no position.
    return this.nodes.every(node => order.has(node))
      ? this.nodes.toSorted((a, b) => order.get(a)! - order.get(b)!)
      : sortByWalking.call(this)
  }
  nodeSet.first = function () {
    return this.toArray()[0] ?? null
  }
  // The package misplaces the sign of very small and very large numbers.
  own.XNumber.prototype.toString = function () {
    return numberToString(this.num)
  }
  return own
})

function print(expression: Expression, prefixes: Map<string, string>): string {
  const inner = (part: Expression): string => print(part, prefixes)
  const predicates = (list: Expression[]): string => list.map(predicate => `[${inner(predicate)}]`).join('')
  const quote = (text: string): string => (text.includes('"') ? `'${text}'` : `"${text}"`)
  const test = (node: NodeTest): string => {
    if (node.kind === 'processing-instruction') return `${node.kind}(${node.target === null ? '' : quote(node.target)})`
    if (node.kind !== 'name') return `${node.kind}()`
    if (node.namespace && !prefixes.has(node.namespace)) prefixes.set(node.namespace, `n${prefixes.size}`)
    return `${node.namespace ? `${prefixes.get(node.namespace)!}:` : ''}${node.localName ?? '*'}`
  }

  switch (expression.kind) {
    case 'literal':
      return typeof expression.value === 'string'
        ? quote(expression.value)
        : expression.value === Infinity
          ? '(1 div 0)'
          : numberToString(expression.value)
    case 'negate':
      return `(-${inner(expression.operand)})`
    case 'binary':
      return `(${inner(expression.left)} ${expression.operator} ${inner(expression.right)})`
    case 'call':
      return `${expression.name}(${expression.args.map(inner).join(', ')})`
    case 'filter':
      return `(${inner(expression.nodes)})${predicates(expression.predicates)}`
    case 'path': {
      const steps = expression.steps
        .map(step => `${step.axis}::${test(step.test)}${predicates(step.predicates)}`)
        .join('/')
      return expression.from === 'root'
        ? `(/${steps})`
        : expression.from === 'context'
          ? steps
          : `(${inner(expression.from)})/${steps}`
    }
  }
}

/** `use` says for how long the message holds its document afterwards. */
export function compileForDocument(expression: Expression, use: 'borrow' | 'keep'): (tree: Tree) => XPathResult {
  const prefixes = new Map([[WCF_FUNCTIONS_NAMESPACE, 'sm']])
  const parsed = xpathPackage().parse(print(expression, prefixes))
  const namespaces = Object.fromEntries([...prefixes].map(([uri, prefix]) => [prefix, uri]))
  const type = typeOf(expression)

  return tree => {
    const functions = (name: string, namespace: string): unknown =>
      namespace === WCF_FUNCTIONS_NAMESPACE
        ? (_: unknown, argument?: Result) => WCF_SCALARS[`sm:${name}`](tree.facts, argument?.stringValue() ?? '')
        : undefined
    const dom = tree.dom[use]()
    positions = dom.positions
    try {
      const result = parsed.evaluate({ node: dom.document, namespaces, functions })
      return type === 'nodes'
        ? result.toArray()
        : type === 'string'
          ? result.stringValue()
          : type === 'number'
            ? result.numberValue()
            : result.booleanValue()
    } finally {
      positions = undefined
    }
  }
}
