// Runs single steps and functions on the xpath package. Its whole expressions cannot be interrupted, and their node-sets
// take quadratic time, so this calls the parts below them. Nothing is patched: an app may be using the same module.
import type { Node } from '@xmldom/xmldom'
import { lazy, lazyModule } from '../lazy.js'

interface Step {
  axis: number
  nodeTest: { matches: (node: Node, context: object) => boolean }
}

interface Result {
  booleanValue: () => boolean
  toUnsortedArray: () => Node[]
}

interface XPathPackage {
  parse: (source: string) => { expression: { expression: { locationPath: { steps: Step[] } } } }
  PathExpr: { applyStep: (step: Step, context: object, node: Node) => unknown }
  FunctionResolver: new () => { getFunction: (name: string, namespace: string) => (...args: object[]) => Result }
  XString: new (text: string) => object
}

export interface NamespaceNode extends Node {
  isXPathNamespace: true
  ownerElement: Node
  /** The attribute that declares it; `null` for the prefix `xml`. */
  baseNode: Node | null
}

const xpath = lazyModule<XPathPackage>('xpath')
const functions = lazy(() => new (xpath().FunctionResolver)())
const STOP = new Error('The walk has found enough')

/** Sees each node on an axis, and returns `false` to end the walk. */
export type Visitor = (node: Node, isMatch: boolean) => boolean

/** `source` is one step, without prefixes or predicates. The `preceding` axis is walked in document order. */
export function compilePackageStep(source: string): (from: Node, visit: Visitor) => void {
  const [{ axis, nodeTest }] = xpath().parse(source).expression.expression.locationPath.steps
  return (from, visit) => {
    // The package is told of no match, as its list of them can take quadratic time.
    const matches = (node: Node, context: object): boolean => {
      if (!visit(node, nodeTest.matches(node, context))) throw STOP
      return false
    }
    try {
      xpath().PathExpr.applyStep({ axis, nodeTest: { matches } }, {}, from)
    } catch (error) {
      if (error !== STOP) throw error
    }
  }
}

export function compilePackageFunction(name: 'id' | 'lang'): (contextNode: Node, argument: string) => Result {
  const call = functions().getFunction(name, '')
  return (contextNode, argument) => call({ contextNode }, new (xpath().XString)(argument))
}
