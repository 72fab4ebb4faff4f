// Runs a single step or function on the xpath package. Its whole expressions cannot be interrupted, and their node-sets
// take quadratic time, so this calls the parts below them. Nothing is patched: an app may be using the same module.
import type { Node } from '@xmldom/xmldom'
import { lazy, lazyModule } from '../lazy.js'

interface XPathPackage {
  parse: (source: string) => { expression: { expression: { locationPath: { steps: object[] } } } }
  PathExpr: { applyStep: (step: object, context: object, node: object) => NamespaceNode[] }
  FunctionResolver: new () => {
    getFunction: (name: string, namespace: string) => (...args: object[]) => { booleanValue: () => boolean }
  }
  XString: new (text: string) => object
}

export interface BareAttribute {
  name: string
  value: string
}

/** All that the package reads of an element, for the namespace axis and `lang()`. */
export class BareElement {
  readonly nodeType = 1
  readonly attributes: { length: number; item: (at: number) => BareAttribute }

  constructor(
    readonly parentNode: BareElement | null,
    declarations: BareAttribute[],
    private readonly language: BareAttribute | null
  ) {
    this.attributes = { length: declarations.length, item: at => declarations[at] }
  }

  /** It asks only for `xml:lang`. */
  getAttributeNodeNS(): BareAttribute | null {
    return this.language
  }
}

interface NamespaceNode extends Node {
  /** The attribute that declares it; `null` for the prefix `xml`. */
  baseNode: BareAttribute | null
}

export type NamespaceStep = (element: Node | BareElement) => NamespaceNode[]

const xpath = lazyModule<XPathPackage>('xpath')
const lang = lazy(() => new (xpath().FunctionResolver)().getFunction('lang', ''))

/** `test` is a prefix, or `*`. */
export function compileNamespaceStep(test: string): NamespaceStep {
  const [step] = xpath().parse(`namespace::${test}`).expression.expression.locationPath.steps
  return element => xpath().PathExpr.applyStep(step, {}, element)
}

export function packageLang(contextNode: BareElement, wanted: string): boolean {
  return lang()({ contextNode }, new (xpath().XString)(wanted)).booleanValue()
}
