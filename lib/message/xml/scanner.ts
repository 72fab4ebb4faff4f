import { excerpt } from '../faults/refusals.js'
import { decodeAttribute } from './character-data.js'
import { TRUSTED_LIMITS, type Limits } from './limits.js'
import {
  NameTable,
  NO_NAMESPACE_ID,
  UNBOUND,
  XML_NAMESPACE_ID,
  XMLNS_NAMESPACE_ID,
  type Name,
  type Prefix
} from './names.js'
import { XML_NAMESPACE, XMLNS_NAMESPACE } from './qname.js'
import { grown, settle, takeRows } from './rows.js'
import {
  Byte,
  byteTable,
  checkCharacter,
  faultAt,
  IS_NAME,
  IS_SPACE,
  skipDeclaration,
  skipMisc,
  skipName,
  skipReference,
  skipSpace,
  skipSpecial,
  startsWith
} from './syntax.js'
import { Attribute, DOCUMENT, Element, NONE, Text, XmlIndex } from './xml-index.js'

const isPrintable = (byte: number, except: string): boolean =>
  byte >= Byte.Space && byte < 0x80 && !except.includes(String.fromCharCode(byte))
const IS_PLAIN_TEXT = byteTable(byte => isPrintable(byte, '<&]') || byte === Byte.LineFeed || byte === Byte.Tab)
const IS_PLAIN_VALUE = byteTable(byte => isPrintable(byte, '<&"\''))

/** Each distinct name costs heap, which the index otherwise does not. */
const MAX_NAMES = 200_000
/** A namespace is written once but handled for every name in it, so a vast one would multiply the work. */
const MAX_URI_LENGTH = 2048

// A scan never yields, so all scans can share this.
let sharedNames = new NameTable()

/**
 * Checks that valid UTF-8 is a well-formed document with namespaces and no DTD, and indexes it.
 * `lenient` lets white space precede the XML declaration, as it does in pasted requests.
 */
export function scan(bytes: Buffer, limits: Limits = TRUSTED_LIMITS, lenient = false): XmlIndex {
  const knownNames = sharedNames.names.length
  const scanner = new Scanner(bytes, limits, sharedNames)
  try {
    return scanner.document(lenient)
  } finally {
    scanner.closeScope(DOCUMENT)
    if (sharedNames.isCrowded) {
      sharedNames.retire(knownNames)
      sharedNames = new NameTable()
    }
  }
}

const rescan = (bytes: Buffer): XmlIndex => scan(bytes, TRUSTED_LIMITS, true)

/** Whether a name and ">" stand at a position, comparing four bytes at a time. False also if it cannot tell. */
function isBareTag(view: DataView, position: number, length: number, name: Name): boolean {
  const last = name.length - 3
  if (last < 0 || position + last + 4 > length || view.getInt32(position + last, true) !== name.lastWord) return false
  if (view.getInt32(position, true) !== name.firstWord) return false
  if (last <= 4) return true
  const { words } = name
  for (let i = 4; i < last; i += 4) if (view.getInt32(position + i, true) !== words[i >> 2]) return false
  return true
}

/**
 * Whether four bytes are all printable ASCII other than "<", "&" and "]". A subtraction borrows into a byte's top bit
 * only below the bound.
 */
function isPlainWord(word: number): boolean {
  return (
    ((word |
      (word - 0x20202020) |
      ((word ^ 0x3c3c3c3c) - 0x01010101) |
      ((word ^ 0x26262626) - 0x01010101) |
      ((word ^ 0x5d5d5d5d) - 0x01010101)) &
      0x80808080) ===
    0
  )
}

class Scanner {
  private elements: Int32Array
  private attributes = takeRows(1)
  private elementCount = 1
  private attributeCount = 0
  private readonly uris = ['', XML_NAMESPACE, XMLNS_NAMESPACE]
  private readonly uriIds = new Map<string, number>()
  /** The bindings that open elements have hidden, to restore as they close. */
  private readonly hidden: Array<{ element: number; prefix: Prefix; binding: number }> = []
  /** The innermost open element that declares a namespace. */
  private declaring = NONE
  private readonly maxNames: number

  constructor(
    private readonly bytes: Buffer,
    private readonly limits: Limits,
    private readonly table: NameTable
  ) {
    this.elements = takeRows(Math.min(bytes.length >> 2, 65_536) + 1)
    this.maxNames = table.names.length + MAX_NAMES
  }

  document(lenient: boolean): XmlIndex {
    const { bytes } = this
    const prologStart = skipDeclaration(bytes, lenient ? skipSpace(bytes, 0) : 0)
    const rootStart = skipMisc(bytes, prologStart)
    if (rootStart === bytes.length) throw faultAt(bytes, rootStart, 'no root element')
    if (bytes[rootStart] !== Byte.Less || bytes[rootStart + 1] === Byte.Slash) {
      throw faultAt(bytes, rootStart, 'text before the root element')
    }
    const end = skipMisc(bytes, this.root(rootStart))
    if (end < bytes.length) {
      throw faultAt(bytes, end, bytes[end] === Byte.Less ? 'a second root element' : 'text after the root element')
    }

    const { elements, elementCount, attributeCount } = this
    elements.fill(0, 0, Element.Width)
    elements[Element.Parent] = NONE
    elements[Element.After] = elementCount
    elements[Element.Content] = prologStart
    elements[Element.Close] = bytes.length
    // One row more, so that the last element's attributes end where "the next element's" begin.
    elements[elementCount * Element.Width + Element.FirstAttribute] = attributeCount
    return new XmlIndex(
      bytes,
      prologStart,
      {
        elements: settle(elements, (elementCount + 1) * Element.Width),
        attributes: settle(this.attributes, attributeCount * Attribute.Width),
        names: this.table.isCrowded ? [...this.table.names] : this.table.names,
        uris: this.uris
      },
      rescan
    )
  }

  /** The hot loop: a tag, then the text after it, until the root closes. It stays in one piece for speed. */
  private root(position: number): number {
    const { bytes, table } = this
    const { names } = table
    const length = bytes.length
    const view = new DataView(bytes.buffer, bytes.byteOffset, length)
    const isPlain = IS_PLAIN_TEXT
    const maxDepth = this.limits.depth
    let elements = this.elements
    let count = 1
    let open = DOCUMENT
    let depth = 0
    let previous = table.first

    for (;;) {
      if (position + 1 >= length) throw faultAt(bytes, length, 'the document ends before its root element does')
      const second = bytes[position + 1]

      if (second === Byte.Slash) {
        const row = open * Element.Width
        const name = open === count - 1 ? previous : names[elements[row + Element.Name] >> Text.Bits]
        elements[row + Element.Close] = position
        elements[row + Element.After] = count
        position = isBareTag(view, position + 2, length, name)
          ? position + name.length + 3
          : this.endTag(position, name)
        if (open === this.declaring) this.closeScope(open)
        open = elements[row + Element.Parent]
        depth--
      } else if (second === Byte.Bang || second === Byte.Question) {
        position = skipSpecial(bytes, position)
        elements[open * Element.Width + Element.Name] |= Text.Encoded | Text.Significant
      } else {
        if (depth >= maxDepth) {
          throw this.exceeded(position, `Elements are nested deeper than the depth limit of ${maxDepth}`)
        }
        let name = previous.follower
        const isBare = isBareTag(view, position + 1, length, name)
        if (!isBare) name = previous.follower = this.name(position + 1, name)
        previous = name

        const element = count++
        const row = element * Element.Width
        if (row + 2 * Element.Width > elements.length) elements = this.elements = grown(elements, position / length)
        elements[row + Element.Start] = position
        elements[row + Element.Name] = name.id << Text.Bits
        elements[row + Element.Parent] = open
        elements[row + Element.FirstAttribute] = this.attributeCount
        const end = isBare ? position + 1 + name.length : this.restOfStartTag(element, position + 1 + name.length)
        const namespace = name.prefix.binding
        if (namespace === UNBOUND) throw this.unbound(position, name)
        elements[row + Element.Namespace] = namespace
        elements[row + Element.Content] = position = end + 1

        if (!isBare && bytes[end - 1] === Byte.Slash) {
          elements[row + Element.Close] = position
          elements[row + Element.After] = count
          if (element === this.declaring) this.closeScope(element)
        } else {
          open = element
          depth++
        }
      }

      if (depth === 0) {
        this.elementCount = count
        return position
      }
      while (position < length && bytes[position] <= Byte.Space && IS_SPACE[bytes[position]] === 1) {
        if (bytes[position++] === Byte.Return) elements[open * Element.Width + Element.Name] |= Text.Encoded
      }
      if (position >= length || bytes[position] === Byte.Less) continue
      elements[open * Element.Width + Element.Name] |= Text.Significant
      while (position + 4 <= length && isPlainWord(view.getInt32(position, true))) position += 4
      while (position < length && isPlain[bytes[position]] === 1) position++
      if (position < length && bytes[position] !== Byte.Less) position = this.restOfText(open, position)
    }
  }

  /** Returns the position after an end tag. */
  private endTag(position: number, open: Name): number {
    const end = skipSpace(this.bytes, position + 2 + open.length)
    if (this.bytes[end] === Byte.Greater && this.table.isAt(open, this.bytes, position + 2)) return end + 1
    throw faultAt(this.bytes, position, `an end tag that does not match <${excerpt(open.written)}>`)
  }

  /** Text that has references, carriage returns or characters beyond ASCII. Returns the position of the next "<". */
  private restOfText(element: number, position: number): number {
    const { bytes } = this
    let flags = Text.Plain
    while (position < bytes.length) {
      const byte = bytes[position]
      if (IS_PLAIN_TEXT[byte] === 1) {
        position++
      } else if (byte === Byte.Less) {
        break
      } else if (byte === Byte.Ampersand) {
        position = skipReference(bytes, position)
        flags |= Text.Encoded | Text.Significant
      } else {
        if (byte >= 0x80) flags |= Text.Unicode
        else if (byte === Byte.Return) flags |= Text.Encoded
        else if (startsWith(bytes, position, ']]>')) throw faultAt(bytes, position, '"]]>" outside a CDATA section')
        checkCharacter(bytes, position++)
      }
    }
    this.elements[element * Element.Width + Element.Name] |= flags
    return position
  }

  /** Reads what follows an element's name. Returns the position of the tag's ">". */
  private restOfStartTag(element: number, position: number): number {
    const { bytes } = this
    if (bytes[position] === Byte.Greater) return position
    const first = this.attributeCount
    for (;;) {
      const next = skipSpace(bytes, position)
      if (next >= bytes.length) throw faultAt(bytes, next, 'the document ends inside a tag')
      if (bytes[next] === Byte.Greater || (bytes[next] === Byte.Slash && bytes[next + 1] === Byte.Greater)) {
        this.resolveAttributes(first)
        return bytes[next] === Byte.Greater ? next : next + 1
      }
      if (next === position) throw faultAt(bytes, next, 'an unexpected character in a tag')
      if (this.attributeCount - first >= this.limits.attributes) {
        throw this.exceeded(
          next,
          `An element has more attributes than the attributes limit of ${this.limits.attributes}`
        )
      }
      position = this.attribute(element, next)
    }
  }

  private attribute(element: number, start: number): number {
    const { bytes } = this
    const name = this.name(start)
    let position = skipSpace(bytes, start + name.length)
    if (bytes[position] !== Byte.Equals) throw faultAt(bytes, start, 'an attribute without a value')
    position = skipSpace(bytes, position + 1)
    const quote = bytes[position]
    if (quote !== Byte.Quote && quote !== Byte.Apostrophe) {
      throw faultAt(bytes, position, 'an attribute value without quotes')
    }

    const value = ++position
    let flags = Text.Plain
    for (;;) {
      while (position < bytes.length && IS_PLAIN_VALUE[bytes[position]] === 1) position++
      if (position >= bytes.length) throw faultAt(bytes, value, 'an attribute value that is never closed')
      const byte = bytes[position]
      if (byte === quote) break
      if (byte === Byte.Less) throw faultAt(bytes, position, '"<" in an attribute value')
      if (byte === Byte.Ampersand || byte < Byte.Space) flags = Text.Encoded
      if (byte === Byte.Ampersand) position = skipReference(bytes, position)
      else checkCharacter(bytes, position++)
    }

    const row = this.attributeCount++ * Attribute.Width
    if (row + Attribute.Width > this.attributes.length) {
      this.attributes = grown(this.attributes, position / bytes.length)
    }
    const { attributes } = this
    attributes[row + Attribute.Start] = start
    attributes[row + Attribute.Name] = (name.id << Text.Bits) | flags
    attributes[row + Attribute.Owner] = element
    attributes[row + Attribute.Value] = value
    attributes[row + Attribute.ValueEnd] = position
    if (name.declares !== null) {
      this.declare(
        element,
        name.declares,
        flags === Text.Plain ? bytes.toString('utf8', value, position) : decodeAttribute(bytes, value, position),
        start
      )
    }
    return position + 1
  }

  private declare(element: number, prefix: Prefix, uri: string, position: number): void {
    if (prefix.text === 'xmlns' || uri === XMLNS_NAMESPACE || (prefix.text === 'xml') !== (uri === XML_NAMESPACE)) {
      throw faultAt(this.bytes, position, 'a declaration that misuses the reserved prefix or namespace of xml or xmlns')
    }
    if (uri === '' && prefix.text !== '') throw faultAt(this.bytes, position, 'a prefix bound to an empty namespace')
    if (uri.length > MAX_URI_LENGTH) {
      throw this.exceeded(position, `A namespace is longer than the limit of ${MAX_URI_LENGTH} characters`)
    }
    if (this.hidden.length >= this.limits.namespaces) {
      throw this.exceeded(
        position,
        `More namespace declarations are in scope than the namespaces limit of ${this.limits.namespaces}`
      )
    }
    let id = uri === '' ? NO_NAMESPACE_ID : uri === XML_NAMESPACE ? XML_NAMESPACE_ID : this.uriIds.get(uri)
    if (id === undefined) this.uriIds.set(uri, (id = this.uris.push(uri) - 1))
    this.hidden.push({ element, prefix, binding: prefix.binding })
    prefix.binding = id
    this.declaring = element
  }

  /** Undoes the declarations of an element and of any still open inside it. */
  closeScope(element: number): void {
    const { hidden } = this
    while (hidden.length > 0 && hidden[hidden.length - 1].element >= element) {
      const { prefix, binding } = hidden.pop()!
      prefix.binding = binding
    }
    this.declaring = hidden.length > 0 ? hidden[hidden.length - 1].element : NONE
  }

  /** Runs at the end of the tag, because a declaration may follow the attribute that uses it. */
  private resolveAttributes(first: number): void {
    const { attributes, attributeCount, table } = this
    const seen = attributeCount - first > 8 ? new Set<string>() : null
    for (let row = first * Attribute.Width; row < attributeCount * Attribute.Width; row += Attribute.Width) {
      const name = table.names[attributes[row + Attribute.Name] >> Text.Bits]
      const namespace =
        name.declares !== null ? XMLNS_NAMESPACE_ID : name.prefix.text === '' ? NO_NAMESPACE_ID : name.prefix.binding
      if (namespace === UNBOUND) throw this.unbound(attributes[row + Attribute.Start], name)
      attributes[row + Attribute.Namespace] = namespace

      let repeated = false
      if (seen !== null) {
        repeated = seen.size === seen.add(`${namespace} ${name.localName}`).size
      } else {
        for (let other = first * Attribute.Width; other < row && !repeated; other += Attribute.Width) {
          repeated =
            attributes[other + Attribute.Namespace] === namespace &&
            table.names[attributes[other + Attribute.Name] >> Text.Bits].localName === name.localName
        }
      }
      if (repeated) {
        throw faultAt(
          this.bytes,
          attributes[row + Attribute.Start],
          `the attribute "${excerpt(name.written)}" is repeated`
        )
      }
    }
  }

  private name(start: number, likely?: Name): Name {
    const { bytes, table } = this
    if (likely !== undefined && table.isAt(likely, bytes, start) && IS_NAME[bytes[start + likely.length]] === 0) {
      return likely
    }
    const name = table.intern(bytes, start, skipName(bytes, start))
    if (name === undefined) throw faultAt(this.bytes, start, 'a missing or invalid name')
    if (name.id >= this.maxNames) {
      throw this.exceeded(start, `The message has more distinct names than the limit of ${MAX_NAMES}`)
    }
    return name
  }

  private unbound(position: number, name: Name): Error {
    return faultAt(this.bytes, position, `the prefix "${excerpt(name.prefix.text)}" is not bound to a namespace`)
  }

  private exceeded(position: number, problem: string): Error {
    return faultAt(this.bytes, position, problem, 'LimitExceeded')
  }
}
