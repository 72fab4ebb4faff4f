// Keeps what plain values have no room for, where the writers find it and JSON and deep comparisons do not.
import { decodeText } from '../xml/character-data.js'
import type { QName } from '../xml/qname.js'
import { Element } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import type { OrderEntry } from './order.js'
import type { References } from './references.js'
import type { Args } from './types.js'
import { isStructure } from './write.js'

export interface Extras {
  $type?: string
  $namespaces?: Record<string, string>
  $attributes?: Args
}

const PREFIX = /(?<![\p{L}\p{N}_.-])[\p{L}_][\p{L}\p{N}_.-]{0,63}(?=:[\p{L}_*])/gu
const MAX_PREFIXES = 32

export function hide(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true })
}

export class Recorder {
  /** By element: the full form of a value that is no object, until its parent's `$order` takes it. */
  #fullForms: Map<number, Args> | undefined
  #last = { namespace: '', localName: '', written: '' }

  constructor(
    private readonly index: XmlIndex,
    private readonly references: References
  ) {}

  keep<T>(element: number, value: T, { $type, $namespaces, $attributes }: Extras): T {
    if (isStructure(value)) {
      if ($type !== undefined) hide(value, '$type', $type)
      if ($namespaces !== undefined) hide(value, '$namespaces', $namespaces)
    } else if (($type ?? $namespaces ?? $attributes) !== undefined) {
      const full = { $value: value, ...($type && { $type }), ...($namespaces && { $namespaces }) }
      ;(this.#fullForms ??= new Map()).set(element, $attributes ? { ...full, $attributes } : full)
    }
    return value
  }

  fullForm(element: number): Args | undefined {
    return this.#fullForms?.get(element)
  }

  /** Gives a reference the full form of its target. */
  forward(target: number, reference: number): void {
    const full = this.fullForm(target)
    if (full !== undefined) this.#fullForms!.set(reference, full)
  }

  /** A name as `{namespace}local`, with the braces even if it has no namespace. */
  nameOf({ namespace, localName }: QName): string {
    this.references.chargeNamespace(namespace)
    if (this.#last.localName !== localName || this.#last.namespace !== namespace) {
      this.#last = { namespace, localName, written: `{${namespace}}${localName}` }
    }
    return this.#last.written
  }

  /** The declarations of what look like prefixes in an element's text and attributes, as in an XPath or a topic. */
  namespacesIn(element: number, text: string, attributes: Args | undefined): Record<string, string> | undefined {
    const all = attributes === undefined ? text : `${text} ${Object.values(attributes).join(' ')}`
    if (!all.includes(':')) return undefined
    const declared = [...new Set(all.match(PREFIX))].slice(0, MAX_PREFIXES).flatMap(prefix => {
      const namespace = prefix === 'xml' ? undefined : this.index.resolve(element, `${prefix}:x`)?.namespace
      if (!namespace) return []
      this.references.chargeNamespace(namespace)
      return [[prefix, namespace] as const]
    })
    return declared.length === 0 ? undefined : Object.fromEntries(declared)
  }

  /** `nameOf` gives `undefined` for a child that was left out. */
  keepOrder(
    element: number,
    target: object,
    withText: boolean,
    nameOf = (child: number): string | undefined => this.nameOf(this.index.qname(child))
  ): void {
    const { index } = this
    const order: OrderEntry[] = []
    let position = index.cell(element, Element.Content)
    const addText = (end: number): void => {
      if (end > position) order.push({ text: decodeText(index.bytes, position, end) })
    }
    for (let child = element + 1, end = index.after(element); child < end; child = index.after(child)) {
      if (withText) {
        addText(index.cell(child, Element.Start))
        position = index.end(child)
      }
      const name = nameOf(child)
      const value = this.fullForm(child)
      if (name !== undefined) order.push(value === undefined ? name : { name, value })
    }
    if (withText) addText(index.cell(element, Element.Close))
    hide(target, '$order', order)
  }
}
