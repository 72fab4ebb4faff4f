import { randomInt } from 'node:crypto'
import { decodeAttribute } from './character-data.js'
import { Attribute, Byte, Element, NO_NAMESPACE_ID, NONE, Text, XML_NAMESPACE_ID } from './layout.js'
import { TRUSTED_LIMITS, type Limits } from './limits.js'
import { NameTable } from './names.js'
import { XML_NAMESPACE, XMLNS_NAMESPACE } from './qname.js'
import { copyRows } from './rows.js'
import { exceeded, faultFor } from './scan-problems.js'
import { instantiate } from './scanner-module.js'
import { checkReference, faultAt, skipDeclaration, skipMisc, skipSpace, skipSpecial } from './syntax.js'
import { XmlIndex } from './xml-index.js'

/** Each distinct name costs heap, which the index otherwise does not. */
const MAX_NAMES = 200_000
/** A namespace is written once but handled for every name in it, so a vast one would multiply the work. */
const MAX_URI_LENGTH = 2048
/** WebAssembly's memory cannot shrink, so a scanner that has more than this is left to the collector. */
const MAX_KEPT_BYTES = 8 * 2 ** 20
/** Only a document this large may use it meanwhile, or steady traffic would keep it alive. */
const LARGE = 2 ** 18

// A scan never yields, so all scans can share one scanner.
let kept: Scanner | undefined
let outgrown: WeakRef<Scanner> | undefined

/**
 * Checks that valid UTF-8 is a well-formed document with namespaces and no DTD, and indexes it.
 * `lenient` lets white space precede the XML declaration, as it does in pasted requests.
 */
export function scan(bytes: Buffer, limits: Limits = TRUSTED_LIMITS, lenient = false): XmlIndex {
  const scanner = (bytes.length > LARGE ? outgrown?.deref() : undefined) ?? (kept ??= new Scanner())
  const knownNames = scanner.table.names.length
  try {
    return scanner.document(bytes, limits, lenient)
  } finally {
    scanner.forget()
    if (scanner.table.isCrowded) {
      scanner.table.retire(knownNames)
      kept = outgrown = undefined
    } else if (scanner === kept && scanner.size > MAX_KEPT_BYTES) {
      kept = undefined
      outgrown = new WeakRef(scanner)
    }
  }
}

const rescan = (bytes: Buffer): XmlIndex => scan(bytes, TRUSTED_LIMITS, true)

/** The module's counts are 32-bit. */
const capped = (limit: number): number => Math.min(limit, 2 ** 30)

const NO_BYTES: Buffer = Buffer.alloc(0)

/** Reads what surrounds the root element, and does for the module whatever needs strings. */
class Scanner {
  readonly table = new NameTable()
  #bytes = NO_BYTES
  #limits = TRUSTED_LIMITS
  #maxNames = 0
  #uris: string[] = []
  #uriIds: Map<string, number> | undefined
  #seen: { element: number; attributes: Set<string> } | undefined

  readonly #module = instantiate({
    fail: (problem, position, nameId) => {
      throw faultFor(problem, this.#bytes, position, this.table.names[nameId], this.#limits)
    },
    addName: (start, end) => this.#addName(start, end),
    addNamespace: (nameId, position, start, end, flags) => {
      const bytes = this.#bytes
      const uri = flags === Text.Plain ? bytes.toString('utf8', start, end) : decodeAttribute(bytes, start, end)
      return this.#addNamespace(this.table.names[nameId].declares!.text, uri, position)
    },
    isRepeated: (element, namespaceId, nameId) => {
      if (this.#seen?.element !== element) this.#seen = { element, attributes: new Set() }
      const { attributes } = this.#seen
      return attributes.size === attributes.add(`${namespaceId} ${this.table.names[nameId].localName}`).size
    },
    checkReference: position => checkReference(this.#bytes, position),
    skipSpecial: position => skipSpecial(this.#bytes, position),
    randomBits: () => randomInt(2 ** 32)
  })
  #view = new Uint8Array(0)

  get size(): number {
    return this.#memory.length
  }

  /** Growing the memory empties every view of it. */
  get #memory(): Uint8Array {
    return this.#view.length > 0 ? this.#view : (this.#view = new Uint8Array(this.#module.memory.buffer))
  }

  document(bytes: Buffer, limits: Limits, lenient: boolean): XmlIndex {
    const prologStart = skipDeclaration(bytes, lenient ? skipSpace(bytes, 0) : 0)
    const rootStart = skipMisc(bytes, prologStart)
    if (rootStart === bytes.length) throw faultAt(bytes, rootStart, 'no root element')
    if (bytes[rootStart] !== Byte.Less || bytes[rootStart + 1] === Byte.Slash) {
      throw faultAt(bytes, rootStart, 'text before the root element')
    }
    const end = skipMisc(bytes, this.#root(bytes, rootStart, limits))
    if (end < bytes.length) {
      throw faultAt(bytes, end, bytes[end] === Byte.Less ? 'a second root element' : 'text after the root element')
    }

    const module = this.#module
    const { buffer } = this.#memory
    const rows = module.elementRows()
    const elements = copyRows(buffer, module.elementsStart() >>> 0, rows * Element.Width)
    const attributes = copyRows(buffer, module.attributesStart() >>> 0, module.attributeRows() * Attribute.Width)
    elements[Element.Parent] = NONE
    elements[Element.After] = rows - 1
    elements[Element.Content] = prologStart
    elements[Element.Close] = bytes.length
    const names = this.table.isCrowded ? [...this.table.names] : this.table.names
    return new XmlIndex(bytes, prologStart, { elements, attributes, names, uris: this.#uris }, rescan)
  }

  /** Lets go of the last document. */
  forget(): void {
    this.#bytes = NO_BYTES
    this.#uris = []
    this.#uriIds = this.#seen = undefined
  }

  /** Returns the position after the root element. */
  #root(bytes: Buffer, start: number, limits: Limits): number {
    this.#bytes = bytes
    this.#limits = limits
    this.#maxNames = this.table.names.length + MAX_NAMES
    this.#uris = ['', XML_NAMESPACE, XMLNS_NAMESPACE]
    if (bytes.length >= 2 ** 31) throw exceeded(bytes, 0, 'The document is 2 GiB or longer')
    const address = this.#module.prepare(bytes.length) >>> 0
    this.#memory.set(bytes, address)
    return this.#module.scanRoot(start, capped(limits.depth), capped(limits.attributes), capped(limits.namespaces))
  }

  #addName(start: number, end: number): number {
    const id = this.table.add(this.#bytes, start, end)
    if (id === undefined) throw faultAt(this.#bytes, start, 'a missing or invalid name')
    if (id >= this.#maxNames) {
      throw exceeded(this.#bytes, start, `The message has more distinct names than the limit of ${MAX_NAMES}`)
    }
    return id
  }

  #addNamespace(prefix: string, uri: string, position: number): number {
    const bytes = this.#bytes
    if (prefix === 'xmlns' || uri === XMLNS_NAMESPACE || (prefix === 'xml') !== (uri === XML_NAMESPACE)) {
      throw faultAt(bytes, position, 'a declaration that misuses the reserved prefix or namespace of xml or xmlns')
    }
    if (uri === '' && prefix !== '') throw faultAt(bytes, position, 'a prefix bound to an empty namespace')
    if (uri.length > MAX_URI_LENGTH) {
      throw exceeded(bytes, position, `A namespace is longer than the limit of ${MAX_URI_LENGTH} characters`)
    }
    const ids = (this.#uriIds ??= new Map<string, number>())
    let id = uri === '' ? NO_NAMESPACE_ID : uri === XML_NAMESPACE ? XML_NAMESPACE_ID : ids.get(uri)
    if (id === undefined) ids.set(uri, (id = this.#uris.push(uri) - 1))
    return id
  }
}
