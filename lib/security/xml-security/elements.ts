// Strict readers of security markup, where anything that could be read in two ways is refused.
import { excerpt, unauthorized } from '../../message/faults/refusals.js'
import { NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'

export const DSIG = 'http://www.w3.org/2000/09/xmldsig#'
export const XENC = 'http://www.w3.org/2001/04/xmlenc#'
export const XENC11 = 'http://www.w3.org/2009/xmlenc11#'

export const unsupported = (what: string, name: string | undefined): Error =>
  unauthorized(`${what} ${JSON.stringify(excerpt(name ?? ''))} is not supported`)

/** The child of that name, or `NONE`. */
export function optionalChild(index: XmlIndex, parent: number, namespace: string, localName: string): number {
  const [child = NONE, second] = index.children(parent, namespace, localName)
  if (second !== undefined) throw unauthorized(`the WS-Security ${localName} is repeated`)
  return child
}

export function requiredChild(index: XmlIndex, parent: number, namespace: string, localName: string): number {
  const child = optionalChild(index, parent, namespace, localName)
  if (child === NONE) throw unauthorized(`the ${index.localName(parent)} has no ${localName}`)
  return child
}

export function base64Content(index: XmlIndex, element: number): Buffer {
  const text = index.hasChildren(element) ? '<' : index.text(element)
  if (/[^A-Za-z\d+/=\s]/.test(text)) throw unauthorized(`the ${index.localName(element)} is not base64`)
  return Buffer.from(text, 'base64')
}
