// Rebuilds the places that a tenant's values came from, for calls to backends.
import type { HttpHeaders } from '../../message/http/headers.js'
import type { Carried } from '../../pipeline/verdict.js'
import type { Message } from '../../message/soap/message.js'
import { versionOfEnvelope } from '../../message/soap/namespaces.js'
import { StartTag } from '../../message/soap/start-tag.js'
import { detach, removeAttribute } from '../../message/xml/edit.js'
import { escapeContent } from '../../message/xml/markup.js'
import { formatName, parseName, type QName } from '../../message/xml/qname.js'
import { DOCUMENT } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { idOf, isKind, Kind } from '../../message/xpath/node.js'
import type { Tree } from '../../message/xpath/tree.js'
import type { Reading } from './sources.js'

/** A reading, with the version of the message that it was made on. */
interface Place {
  reading: Reading
  tree: Tree
  header: number
}

/** An element with nothing in it but what was read: the rest was not verified. */
interface Pruned {
  name: QName
  row: number
  /** Its markup, if all of it was read. */
  whole?: string
  attributes: Map<string, string>
  text: string
  children: Siblings
}

/** By name and rank among those of that name, which an edit elsewhere in the message does not change. */
type Siblings = Map<string, Pruned>

/** Adds an element and its ancestors below the Header. Returns `undefined` for one that is not in a header block. */
function graft(blocks: Siblings, index: XmlIndex, header: number, row: number): Pruned | undefined {
  if (row === DOCUMENT) return undefined
  const parent = index.parent(row)
  const siblings = parent === header ? blocks : graft(blocks, index, header, parent)?.children
  if (siblings === undefined) return undefined
  const name = index.qname(row)
  const key = `${formatName(name)} ${index.children(parent, name.namespace, name.localName).indexOf(row)}`
  if (!siblings.has(key)) siblings.set(key, { name, row, attributes: new Map(), text: '', children: new Map() })
  return siblings.get(key)
}

/** mustUnderstand and the role were addressed to this gateway, in the caller's SOAP version. */
function withoutSoapAttributes(index: XmlIndex, element: number): string {
  const rows = index.attributesOf(element).filter(row => versionOfEnvelope(index.attributeNamespace(row)) !== null)
  return detach(
    index,
    element,
    rows.map(row => removeAttribute(index, row))
  )
}

function write(siblings: Siblings): string[] {
  return [...siblings.values()]
    .sort((a, b) => a.row - b.row)
    .map(({ name, whole, attributes, text, children }) => {
      if (whole !== undefined) return whole
      const tag = new StartTag(name, '', true)
      for (const [key, value] of attributes) tag.add(parseName(key), value)
      return tag.close(() => escapeContent(text) + write(children).join(''))
    })
}

function prunedBlocks(places: Place[]): string[] {
  const blocks: Siblings = new Map()
  for (const { reading, tree, header } of places) {
    const { node, textOf, value } = reading
    const element = textOf ?? (node! < 0 ? tree.parent(node!)! : node!)
    const pruned = graft(blocks, tree.index, header, element)
    if (pruned === undefined) continue
    if (node === undefined) pruned.text = value as string
    else if (node === element) pruned.whole = withoutSoapAttributes(tree.index, element)
    else if (isKind(node, Kind.Attribute)) {
      const name = formatName({ namespace: tree.namespace(node), localName: tree.localName(node) })
      pruned.attributes.set(name, tree.index.attributeValue(idOf(node)))
    }
  }
  return write(blocks)
}

class CarriedValues implements Carried {
  constructor(
    private readonly headers: HttpHeaders,
    private readonly places: Place[]
  ) {}

  httpHeaders(): HttpHeaders {
    return { ...this.headers }
  }

  soapHeaders(): string[] {
    return prunedBlocks(this.places)
  }

  join(later: this): Carried {
    const headers = this.httpHeaders()
    for (const [name, value] of Object.entries(later.headers)) headers[name] ??= value
    return new CarriedValues(headers, [...this.places, ...later.places])
  }
}

/** `httpHeaders` are all that the plugin reads; those without a reading are kept from backends. */
export function carry(readings: Reading[], httpHeaders: string[], message: Message | null): Carried {
  const headers: HttpHeaders = {}
  for (const name of httpHeaders) {
    headers[name] = readings.find(reading => reading.httpHeader === name)?.value as string | undefined
  }
  // The tree is taken now, because an inspector may replace the message.
  const places = readings
    .filter(({ node, textOf }) => (node ?? textOf) !== undefined)
    .map(reading => ({ reading, tree: message!.tree, header: message!.envelope.header }))
  return new CarriedValues(headers, places)
}
