// Canonical XML 1.0 and Exclusive XML Canonicalization 1.0 of one element, without comments.
import { refusal } from '../faults/refusals.js'
import { readLeaves } from './character-data.js'
import { XML_NAMESPACE } from './qname.js'
import { Byte } from './syntax.js'
import { Attribute, DOCUMENT, Element, Text } from './layout.js'
import type { XmlIndex } from './xml-index.js'

/** For the exclusive form, the prefixes that are treated as in the inclusive one. The default namespace is ''. */
export type Canonicalization = 'inclusive' | { prefixes: ReadonlySet<string> }

export const EXCLUSIVE: Canonicalization = { prefixes: new Set() }

/** The exclusive form repeats a declaration on every element that uses it, so a small message can have a vast one. */
const MAX_GROWTH = 32
const CHUNK = 65_536

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#x9;',
  '\n': '&#xA;',
  '\r': '&#xD;'
}
const escapeText = (text: string): string => text.replace(/[&<>\r]/g, character => ESCAPES[character])
const escapeValue = (text: string): string => text.replace(/[&<"\t\n\r]/g, character => ESCAPES[character])

/** Text with one character for each of its bytes in UTF-8. Such strings also sort by code point, as names must. */
const asBytes = (text: string): string => (/[^\0-\x7F]/.test(text) ? Buffer.from(text).toString('latin1') : text)
const compare = (a: string, b: string): number => (a === b ? 0 : asBytes(a) < asBytes(b) ? -1 : 1)

/** Passes an element's canonical form to `write`, in pieces. */
export function canonicalize(
  index: XmlIndex,
  element: number,
  method: Canonicalization,
  write: (piece: Buffer) => unknown
): void {
  new Canonicalizer(index, element, method, write).run()
}

export function canonicalForm(index: XmlIndex, element: number, method: Canonicalization): Buffer {
  const pieces: Buffer[] = []
  canonicalize(index, element, method, piece => pieces.push(piece))
  return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces)
}

/** Most of a message is canonical as it stands, so this copies the source and replaces only what is not. */
class Canonicalizer {
  /** The apex's bytes, which begin at `offset` in the message. */
  private readonly source: string
  private readonly offset: number
  /** The position up to which the source has been dealt with. */
  private done: number
  private output = ''
  private room: number
  /** The declarations in force in the output, and those that open elements have hidden. */
  private readonly rendered = new Map([
    ['', ''],
    ['xml', XML_NAMESPACE]
  ])
  private readonly hidden: Array<{ element: number; prefix: string; uri: string }> = []

  constructor(
    private readonly index: XmlIndex,
    private readonly apex: number,
    private readonly method: Canonicalization,
    private readonly write: (piece: Buffer) => unknown
  ) {
    this.done = this.offset = index.cell(apex, Element.Start)
    this.source = index.bytes.toString('latin1', this.offset, index.end(apex))
    this.room = MAX_GROWTH * index.bytes.length + CHUNK
  }

  run(): void {
    const { index, apex, rendered } = this
    const { elements, names, uris } = index.tables
    const after = index.after(apex)
    const outside = index.parent(apex)
    let open = outside
    let position = this.offset

    for (let element = apex; ; element++) {
      const row = element * Element.Width
      const parent = element < after ? elements[row + Element.Parent] : outside
      for (; open !== parent; open = elements[open * Element.Width + Element.Parent]) {
        position = this.close(open, position)
      }
      if (element === after) break

      const start = elements[row + Element.Start]
      if (start > position) this.text(parent, position, start)
      position = elements[row + Element.Content]
      const name = names[elements[row + Element.Name] >> Text.Bits]
      const isBare = position === start + name.length + 2
      if (!isBare || element === apex || rendered.get(name.prefix.text) !== uris[elements[row + Element.Namespace]]) {
        this.replace(start + 1 + name.length, position, this.restOfStartTag(element))
      }
      open = element
    }
    this.replace(position, position, '')
    this.flush()
  }

  /** Deals with an element's last text and its end tag, and returns the position after them. */
  private close(element: number, position: number): number {
    const { index, hidden } = this
    while (hidden.length > 0 && hidden[hidden.length - 1].element === element) {
      const { prefix, uri } = hidden.pop()!
      this.rendered.set(prefix, uri)
    }
    if (index.isEmptyTag(element)) {
      this.replace(position, position, `</${asBytes(index.name(element).written)}>`)
      return position
    }
    const close = index.cell(element, Element.Close)
    if (close > position) this.text(element, position, close)
    const nameEnd = close + 2 + index.name(element).length
    if (index.bytes[nameEnd] === Byte.Greater) return nameEnd + 1
    const end = index.end(element)
    this.replace(nameEnd, end, '>')
    return end
  }

  private text(owner: number, start: number, end: number): void {
    const { index } = this
    if ((index.cell(owner, Element.Name) & Text.Encoded) === 0) {
      // The search ends at the next tag at the latest.
      if (this.source.indexOf('>', start - this.offset) + this.offset >= end) return
      return this.replace(start, end, this.slice(start, end).replaceAll('>', '&gt;'))
    }
    let text = ''
    for (const { kind, value } of readLeaves(index.bytes, start, end)) {
      if (kind === 'text') text += escapeText(value)
      else if (kind === 'instruction') text += `<?${value.replace(/[ \t\n]+/, ' ').replace(/^([^ ]+) $/, '$1')}?>`
    }
    this.replace(start, end, asBytes(text))
  }

  /** What follows the element's name: declarations in order of prefix, then attributes by namespace and name. */
  private restOfStartTag(element: number): string {
    const { index, method, hidden } = this
    const firstDeclared = hidden.length
    const attributes: number[] = []
    const isInclusive = (prefix: string): boolean => method === 'inclusive' || method.prefixes.has(prefix)

    this.declare(element, index.name(element).prefix.text, index.namespace(element))
    for (let row = index.firstAttribute(element), end = index.afterAttributes(element); row < end; row++) {
      const { declares, prefix } = index.attributeName(row)
      if (declares === null) {
        attributes.push(row)
        if (prefix.text !== '') this.declare(element, prefix.text, index.attributeNamespace(row))
      } else if (isInclusive(declares.text)) this.declare(element, declares.text, index.attributeValue(row))
    }
    if (element === this.apex && method !== EXCLUSIVE) {
      for (const [prefix, uri] of index.scope(element)) if (isInclusive(prefix)) this.declare(element, prefix, uri)
      if (method === 'inclusive') this.inheritXmlAttributes(attributes)
    }

    let markup = ''
    if (hidden.length > firstDeclared) {
      const declared = hidden.slice(firstDeclared).map(({ prefix }) => prefix)
      for (const prefix of declared.sort(compare)) {
        markup += asBytes(` xmlns${prefix === '' ? '' : ':'}${prefix}="${escapeValue(this.rendered.get(prefix)!)}"`)
      }
    }
    if (attributes.length > 1) {
      attributes.sort(
        (a, b) =>
          compare(index.attributeNamespace(a), index.attributeNamespace(b)) ||
          compare(index.attributeName(a).localName, index.attributeName(b).localName)
      )
    }
    for (const row of attributes) markup += ` ${this.attribute(row)}`
    return `${markup}>`
  }

  private attribute(row: number): string {
    const { index } = this
    const name = index.attributeName(row)
    const start = index.attributeCell(row, Attribute.Start)
    const end = index.attributeCell(row, Attribute.ValueEnd)
    const isCanonical =
      start > this.offset &&
      index.bytes[end] === Byte.Quote &&
      index.attributeCell(row, Attribute.Value) === start + name.length + 2 &&
      (index.attributeCell(row, Attribute.Name) & Text.Encoded) === 0
    return isCanonical
      ? this.slice(start, end + 1)
      : asBytes(`${name.written}="${escapeValue(index.attributeValue(row))}"`)
  }

  private declare(element: number, prefix: string, uri: string): void {
    const current = this.rendered.get(prefix) ?? ''
    if (current === uri) return
    this.hidden.push({ element, prefix, uri: current })
    this.rendered.set(prefix, uri)
  }

  /** In the inclusive form, the apex takes xml:lang and its like from the nearest ancestor that has them. */
  private inheritXmlAttributes(attributes: number[]): void {
    const { index } = this
    const seen = new Set<string>()
    for (let owner = this.apex; owner !== DOCUMENT; owner = index.parent(owner)) {
      for (const row of index.attributesOf(owner)) {
        const { localName } = index.attributeName(row)
        if (index.attributeNamespace(row) !== XML_NAMESPACE || seen.has(localName)) continue
        seen.add(localName)
        if (owner !== this.apex) attributes.push(row)
      }
    }
  }

  private slice(start: number, end: number): string {
    return this.source.slice(start - this.offset, end - this.offset)
  }

  private replace(start: number, end: number, text: string): void {
    this.output += this.slice(this.done, start) + text
    this.done = end
    if (this.output.length >= CHUNK) this.flush()
  }

  private flush(): void {
    this.room -= this.output.length
    if (this.room < 0) {
      throw refusal('LimitExceeded', `The canonical form is over ${MAX_GROWTH} times the size of the message`)
    }
    this.write(Buffer.from(this.output, 'latin1'))
    this.output = ''
  }
}
