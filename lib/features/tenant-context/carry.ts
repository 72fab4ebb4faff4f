// Rebuilds the places that a tenant's values came from, for calls to backends.
import type { HttpHeaders } from '../../message/http/headers.js'
import type { Carried } from '../../pipeline/exchange.js'
import type { Message } from '../../message/soap/message.js'
import { versionOfEnvelope } from '../../message/soap/namespaces.js'
import { StartTag } from '../../message/soap/start-tag.js'
import { detach, removeAttribute } from '../../message/xml/edit.js'
import { escapeContent } from '../../message/xml/markup.js'
import { NONE } from '../../message/xml/xml-index.js'
import { attributeNode, type Node } from '../../message/xpath/node.js'
import type { Tree } from '../../message/xpath/tree.js'
import type { Reading } from './sources.js'

/** The header blocks that hold the readings, with nothing in them but those: the rest was not verified. */
function prunedBlocks(tree: Tree, header: number, readings: Reading[]): string[] {
  const { index } = tree
  const kept = new Set(readings.map(({ node }) => node))
  const onPath = new Set<Node>()
  for (const { node, textOf } of readings) {
    for (let step = node ?? textOf; step !== undefined; step = tree.parent(step)) onPath.add(step)
  }

  function write(element: number): string {
    if (kept.has(element)) {
      // mustUnderstand and the role were addressed to this gateway, in the caller's SOAP version.
      const soapAttributes = index
        .attributesOf(element)
        .filter(row => versionOfEnvelope(index.attributeNamespace(row)) !== null)
      return detach(
        index,
        element,
        soapAttributes.map(row => removeAttribute(index, row))
      )
    }
    const tag = new StartTag(index.qname(element), '', true)
    for (const row of index.attributesOf(element).filter(row => kept.has(attributeNode(row)))) {
      const name = { namespace: index.attributeNamespace(row), localName: index.attributeName(row).localName }
      tag.add(name, index.attributeValue(row))
    }
    const text = escapeContent((readings.find(({ textOf }) => textOf === element)?.value as string | undefined) ?? '')
    const children = index
      .children(element)
      .filter(child => onPath.has(child))
      .map(write)
    return tag.close(() => text + children.join(''))
  }

  return index
    .children(header)
    .filter(block => onPath.has(block))
    .map(write)
}

/** `httpHeaders` are all that the plugin reads; those without a reading are kept from backends. */
export function carry(readings: Reading[], httpHeaders: string[], message: Message | null): Carried {
  const isInMessage = readings.some(({ node, textOf }) => (node ?? textOf) !== undefined)
  // Taken now, because an inspector may replace the message.
  const [tree, header] = isInMessage ? [message!.tree, message!.envelope.header] : [undefined, NONE]
  return {
    httpHeaders() {
      const headers: HttpHeaders = {}
      for (const name of httpHeaders) {
        headers[name] = readings.find(reading => reading.httpHeader === name)?.value as string | undefined
      }
      return headers
    },
    soapHeaders: () => (tree === undefined ? [] : prunedBlocks(tree, header, readings))
  }
}
