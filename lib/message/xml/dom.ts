import type * as Xmldom from '@xmldom/xmldom'
import { lazyModule } from '../../platform/lazy.js'
import { readLeaves } from './character-data.js'
import { UNCOUNTED } from './heap-share.js'
import { Attribute, DOCUMENT, Element } from './layout.js'
import type { XmlIndex } from './xml-index.js'

export const xmldom = lazyModule<typeof Xmldom>('@xmldom/xmldom')

// As measured.
const BYTES_PER_ELEMENT = 900
const BYTES_PER_ATTRIBUTE = 300
const BYTES_PER_LEAF = 200

export interface Dom {
  document: Xmldom.Document
  /** By their byte positions in the message. The document's is -1. */
  nodes: Map<number, Xmldom.Node>
  /** An estimate of its bytes of heap. */
  size: number
}

export function splitInstruction(content: string): [target: string, data: string] {
  const [head, target] = /^([^ \t\n]+)[ \t\n]*/.exec(content)!
  return [target, content.slice(head.length)]
}

/** Builds the document from the index, not from the text, so that there is one verdict on what a message says. */
export function buildDom(index: XmlIndex, share = UNCOUNTED): Dom {
  let size = 0
  function grow(bytes: number): void {
    share.requireRoom((size += bytes), 'The message has too many nodes to be held as a DOM document')
  }

  const elements = index.after(DOCUMENT)
  grow(elements * BYTES_PER_ELEMENT + index.afterAttributes(elements - 1) * BYTES_PER_ATTRIBUTE + index.bytes.length)
  const document = new (xmldom().DOMImplementation)().createDocument(null, '')
  const nodes = new Map<number, Xmldom.Node>([[-1, document]])

  function append(parent: Xmldom.Node, node: Xmldom.Node, position: number): void {
    parent.appendChild(node)
    nodes.set(position, node)
  }

  function appendLeaves(parent: Xmldom.Node, start: number, end: number): void {
    if (start === end) return
    const leaves = readLeaves(index.bytes, start, end)
    grow(leaves.length * BYTES_PER_LEAF)
    for (const { kind, value, position } of leaves) {
      if (kind === 'comment') {
        append(parent, document.createComment(value), position)
      } else if (kind === 'instruction') {
        append(parent, document.createProcessingInstruction(...splitInstruction(value)), position)
      } else if (parent !== document) {
        append(parent, document.createTextNode(value), position)
      }
    }
  }

  function createElement(element: number): Xmldom.Element {
    const { written } = index.name(element)
    const namespace = index.namespace(element) || null
    // Namespaces in XML allows an element named xmlns; the DOM's factory does not.
    const node =
      written === 'xmlns'
        ? Object.assign(document.createElement(written), { namespaceURI: namespace })
        : document.createElementNS(namespace, written)
    for (const row of index.attributesOf(element)) {
      const attribute = document.createAttributeNS(
        index.attributeNamespace(row) || null,
        index.attributeName(row).written
      )
      attribute.value = attribute.nodeValue = index.attributeValue(row)
      node.setAttributeNodeNS(attribute)
      nodes.set(index.attributeCell(row, Attribute.Start), attribute)
    }
    return node
  }

  function fill(parent: Xmldom.Node, element: number): void {
    let position = index.cell(element, Element.Content)
    for (let child = element + 1; child < index.after(element); child = index.after(child)) {
      const start = index.cell(child, Element.Start)
      appendLeaves(parent, position, start)
      const node = createElement(child)
      append(parent, node, start)
      fill(node, child)
      position = index.end(child)
    }
    appendLeaves(parent, position, index.cell(element, Element.Close))
  }

  fill(document, DOCUMENT)
  return { document, nodes, size }
}
