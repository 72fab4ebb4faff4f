// The namespace axis and lang() run on the xpath package. They read only what an element inherits, so the package gets
// just the ancestors that declare a namespace or a language. A DOM document would take about a second for each megabyte.
import {
  BareElement,
  packageLang,
  type BareAttribute,
  type NamespaceStep
} from '../../platform/internals/xpath-package.js'
import { DOCUMENT, NONE } from '../xml/layout.js'
import { attributeNode } from './node.js'
import type { Tree } from './tree.js'
import { Meter } from './work.js'

type Declaration = BareAttribute & { row: number }

interface Scope {
  /** The element that opens it. */
  row: number
  element: BareElement
  /** How many attributes it and the scopes around it have. */
  attributes: number
  languageLength: number
  /** Its inner scope that was last asked for. */
  inner?: Scope
  declarations?: Map<NamespaceStep, number[]>
  lastLanguage?: { wanted: string; holds: boolean }
}

export class Scopes {
  /** For each element, the row of the one that opens its scope. */
  readonly #openers: Int32Array
  readonly #outermost: Scope = {
    row: DOCUMENT,
    element: new BareElement(null, [], null),
    attributes: 0,
    languageLength: 0
  }
  #current = this.#outermost
  readonly #meter = new Meter()

  constructor(private readonly tree: Tree) {
    const { index, work } = tree
    const openers = (this.#openers = new Int32Array(index.after(DOCUMENT)))
    work.spend(2 * work.rows)
    for (let element = 1; element < openers.length; element++) {
      openers[element] = openers[index.parent(element)]
      for (let row = index.firstAttribute(element), end = index.afterAttributes(element); row < end; row++) {
        if (index.isDeclaration(row) || this.#isLanguage(row)) openers[element] = element
      }
    }
  }

  /** The rows of the declarations that a step finds at an element, in document order. `NONE` is the prefix `xml`. */
  declarations(element: number, step: NamespaceStep): number[] {
    const scope = this.#scopeOf(element)
    let rows = scope.declarations?.get(step)
    if (rows === undefined) {
      this.#spend(60, 12 * scope.attributes)
      rows = step(scope.element).map(({ baseNode }) => (baseNode as Declaration | null)?.row ?? NONE)
      rows.sort((a, b) => a - b)
      ;(scope.declarations ??= new Map()).set(step, rows)
    }
    return rows
  }

  hasLanguage(element: number, wanted: string): boolean {
    const scope = this.#scopeOf(element)
    if (scope.lastLanguage?.wanted !== wanted) {
      this.#spend(30, 2 * scope.attributes + scope.languageLength)
      scope.lastLanguage = { wanted, holds: packageLang(scope.element, wanted) }
    }
    return scope.lastLanguage.holds
  }

  /** The package reads what is inherited again for each scope inside. */
  #spend(steps: number, inherited: number): void {
    const { work } = this.tree
    this.#meter.note(work, inherited, 3 * work.bytes)
    work.spend(steps + inherited)
  }

  #isLanguage(attribute: number): boolean {
    return this.tree.index.attributeName(attribute).written === 'xml:lang'
  }

  #scopeOf(element: number): Scope {
    const row = this.#openers[element]
    if (row !== this.#current.row) this.#current = this.#enter(row)
    return this.#current
  }

  #enter(row: number): Scope {
    if (row === DOCUMENT) return this.#outermost
    const outer = this.#enter(this.#openers[this.tree.index.parent(row)])
    this.tree.work.spend(4)
    return outer.inner?.row === row ? outer.inner : (outer.inner = this.#open(row, outer))
  }

  #open(element: number, outer: Scope): Scope {
    const { index, work } = this.tree
    const declarations: Declaration[] = []
    let language: BareAttribute | null = null
    work.spend(40)
    for (let row = index.firstAttribute(element), end = index.afterAttributes(element); row < end; row++) {
      const name = index.attributeName(row).written
      work.spend(10)
      // A namespace node's value is read from the index, when it is wanted.
      if (index.isDeclaration(row)) declarations.push({ name, value: '', row })
      else if (this.#isLanguage(row)) language = { name, value: this.tree.stringValue(attributeNode(row)) }
    }
    return {
      row: element,
      element: new BareElement(outer.element, declarations, language),
      attributes: outer.attributes + declarations.length + 1,
      languageLength: language?.value.length ?? outer.languageLength
    }
  }
}
