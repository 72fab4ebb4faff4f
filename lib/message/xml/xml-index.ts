import { decodeAttribute, decodeText } from './character-data.js'
import { Attribute, DOCUMENT, Element, NONE, ROOT, Text, XMLNS_NAMESPACE_ID } from './layout.js'
import type { Name } from './names.js'
import { XML_NAMESPACE, type QName } from './qname.js'
import { giveRows } from './rows.js'
import { Byte, locate } from './syntax.js'

const NO_DECLARATIONS = new Map<string, string>()

export interface Tables {
  elements: Int32Array
  attributes: Int32Array
  names: Name[]
  uris: string[]
}

/** A scanned document: its bytes, and where its elements and attributes are. An element is its row number. */
export class XmlIndex {
  #tables: Tables | undefined
  #latin1: string | undefined
  #declarations: Map<number, Map<string, string>> | undefined

  constructor(
    readonly bytes: Buffer,
    /** Byte position after the XML declaration. */
    readonly prologStart: number,
    tables: Tables,
    private readonly rescan: (bytes: Buffer) => XmlIndex
  ) {
    this.#tables = tables
  }

  /** Not to be kept across an await. */
  get tables(): Tables {
    return (this.#tables ??= this.rescan(this.bytes).tables)
  }

  /** Lets the next message have the index's memory. It is safe at any time: a later use scans again. */
  release(): void {
    if (this.#tables === undefined) return
    giveRows(this.#tables.elements)
    giveRows(this.#tables.attributes)
    this.#tables = undefined
  }

  cell(element: number, column: Element): number {
    return this.tables.elements[element * Element.Width + column]
  }

  name(element: number): Name {
    return this.tables.names[this.cell(element, Element.Name) >> Text.Bits]
  }

  localName(element: number): string {
    return this.name(element).localName
  }

  namespace(element: number): string {
    return this.tables.uris[this.cell(element, Element.Namespace)]
  }

  qname(element: number): QName {
    return { namespace: this.namespace(element), localName: this.localName(element) }
  }

  /** `namespace` may be `*`. */
  is(element: number, namespace: string, localName: string): boolean {
    return this.localName(element) === localName && (namespace === '*' || this.namespace(element) === namespace)
  }

  parent(element: number): number {
    return this.cell(element, Element.Parent)
  }

  after(element: number): number {
    return this.cell(element, Element.After)
  }

  hasChildren(element: number): boolean {
    return this.after(element) > element + 1
  }

  /** The children of `NONE` are none, so that look-ups can be chained. */
  children(element: number, namespace = '*', localName?: string): number[] {
    const found: number[] = []
    if (element === NONE) return found
    for (let child = element + 1, end = this.after(element); child < end; child = this.after(child)) {
      if (
        (localName === undefined || this.localName(child) === localName) &&
        (namespace === '*' || this.namespace(child) === namespace)
      ) {
        found.push(child)
      }
    }
    return found
  }

  child(element: number, namespace = '*', localName?: string): number {
    return this.children(element, namespace, localName)[0] ?? NONE
  }

  /** Whether the element is written `<a/>`. */
  isEmptyTag(element: number): boolean {
    return this.bytes[this.cell(element, Element.Content) - 2] === Byte.Slash
  }

  /** Byte position after the end tag. */
  end(element: number): number {
    let position = this.cell(element, Element.Close)
    if (this.isEmptyTag(element)) return position
    position += 2 + this.name(element).length
    while (this.bytes[position] !== Byte.Greater) position++
    return position + 1
  }

  line(element: number): number {
    return locate(this.bytes, this.cell(element, Element.Start)).line
  }

  /** All the text below an element. */
  text(element: number): string {
    if (element === NONE) return ''
    if (element === DOCUMENT) return this.text(ROOT)
    let position = this.cell(element, Element.Content)
    let text = ''
    for (let child = element + 1, end = this.after(element); child < end; child = this.after(child)) {
      text += this.#span(element, position, this.cell(child, Element.Start)) + this.text(child)
      position = this.end(child)
    }
    return text + this.#span(element, position, this.cell(element, Element.Close))
  }

  /**
   * The text of an element without children, for readers of whole messages. It is cut from one string of the
   * message, which is much cheaper than decoding each value, but may keep that string alive.
   */
  leafText(element: number): string {
    const { elements } = this.tables
    const row = element * Element.Width
    const start = elements[row + Element.Content]
    const end = elements[row + Element.Close]
    if ((elements[row + Element.Name] & (Text.Unicode | Text.Encoded)) !== Text.Plain) {
      return this.#span(element, start, end)
    }
    return (this.#latin1 ??= this.bytes.toString('latin1')).slice(start, end)
  }

  /** `leafText`, or '' if the element has children or attributes. */
  bareText(element: number): string {
    const { elements } = this.tables
    const row = element * Element.Width
    const isBare =
      elements[row + Element.After] === element + 1 &&
      elements[row + Element.FirstAttribute] === elements[row + Element.Width + Element.FirstAttribute]
    return isBare ? this.leafText(element) : ''
  }

  /** The text beside an element's children, or '' if that is only white space. */
  mixedText(element: number): string {
    if ((this.cell(element, Element.Name) & Text.Significant) === 0) return ''
    const gaps = this.gaps(element)
    let text = ''
    for (let i = 0; i < gaps.length; i += 2) text += this.#span(element, gaps[i], gaps[i + 1])
    return /[^ \t\r\n]/.test(text) ? text : ''
  }

  /** The start and end of each non-empty span between an element's children. */
  gaps(element: number): number[] {
    const gaps: number[] = []
    let position = this.cell(element, Element.Content)
    for (let child = element + 1, end = this.after(element); child < end; child = this.after(child)) {
      const start = this.cell(child, Element.Start)
      if (start > position) gaps.push(position, start)
      position = this.end(child)
    }
    const close = this.cell(element, Element.Close)
    if (close > position) gaps.push(position, close)
    return gaps
  }

  #span(element: number, start: number, end: number): string {
    if (start === end) return ''
    return (this.cell(element, Element.Name) & Text.Encoded) === 0
      ? this.bytes.toString('utf8', start, end)
      : decodeText(this.bytes, start, end)
  }

  firstAttribute(element: number): number {
    return this.cell(element, Element.FirstAttribute)
  }

  /** The row after the element's last attribute. */
  afterAttributes(element: number): number {
    return this.cell(element + 1, Element.FirstAttribute)
  }

  attributesOf(element: number): number[] {
    const rows: number[] = []
    for (let row = this.firstAttribute(element); row < this.afterAttributes(element); row++) rows.push(row)
    return rows
  }

  attributeCell(attribute: number, column: Attribute): number {
    return this.tables.attributes[attribute * Attribute.Width + column]
  }

  attributeName(attribute: number): Name {
    return this.tables.names[this.attributeCell(attribute, Attribute.Name) >> Text.Bits]
  }

  attributeNamespace(attribute: number): string {
    return this.tables.uris[this.attributeCell(attribute, Attribute.Namespace)]
  }

  isDeclaration(attribute: number): boolean {
    return this.attributeCell(attribute, Attribute.Namespace) === XMLNS_NAMESPACE_ID
  }

  attributeValue(attribute: number): string {
    const start = this.attributeCell(attribute, Attribute.Value)
    const end = this.attributeCell(attribute, Attribute.ValueEnd)
    return (this.attributeCell(attribute, Attribute.Name) & Text.Encoded) === 0
      ? this.bytes.toString('utf8', start, end)
      : decodeAttribute(this.bytes, start, end)
  }

  findAttribute(element: number, localName: string, namespace = ''): number {
    if (element === NONE) return NONE
    for (let row = this.firstAttribute(element), end = this.afterAttributes(element); row < end; row++) {
      if (this.attributeName(row).localName === localName && this.attributeNamespace(row) === namespace) return row
    }
    return NONE
  }

  attribute(element: number, localName: string, namespace = ''): string | undefined {
    const row = this.findAttribute(element, localName, namespace)
    return row === NONE ? undefined : this.attributeValue(row)
  }

  /** Each prefix in scope at an element, with its URI. The default namespace has the prefix ''. */
  scope(element: number): Map<string, string> {
    const bindings = new Map<string, string>()
    for (let owner = element; owner !== DOCUMENT; owner = this.parent(owner)) {
      for (const row of this.attributesOf(owner)) {
        const prefix = this.attributeName(row).declares?.text
        if (prefix !== undefined && !bindings.has(prefix)) bindings.set(prefix, this.attributeValue(row))
      }
    }
    return bindings
  }

  /** Resolves a `prefix:local` found in an element's text or attributes; `undefined` if the prefix is unbound. */
  resolve(element: number, written: string): QName | undefined {
    const trimmed = written.trim()
    const colon = trimmed.indexOf(':')
    const prefix = colon < 0 ? '' : trimmed.slice(0, colon)
    const namespace = this.#binding(element, prefix)
    return namespace === null ? undefined : { namespace, localName: trimmed.slice(colon + 1) }
  }

  #binding(element: number, prefix: string): string | null {
    if (element === DOCUMENT) return prefix === '' ? '' : prefix === 'xml' ? XML_NAMESPACE : null
    let declared = this.#declarations?.get(element)
    if (declared === undefined) {
      let own: Map<string, string> | undefined
      for (let row = this.firstAttribute(element), end = this.afterAttributes(element); row < end; row++) {
        if (!this.isDeclaration(row)) continue
        own ??= new Map()
        own.set(this.attributeName(row).declares!.text, this.attributeValue(row))
      }
      declared = own ?? NO_DECLARATIONS
      // Kept for a parent, as each of its descendants may ask again.
      if (this.hasChildren(element)) (this.#declarations ??= new Map()).set(element, declared)
    }
    return declared.get(prefix) ?? this.#binding(this.parent(element), prefix)
  }
}
