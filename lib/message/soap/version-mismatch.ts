import { excerpt } from '../faults/refusals.js'
import { formatName, type QName } from '../xml/qname.js'
import { NONE, ROOT } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { FaultWithHeaders } from './fault-writer.js'
import { SOAP, versionOfEnvelope } from './namespaces.js'

const S12 = SOAP['1.2'].envelope

/** SOAP 1.2 Part 1, section 5.4.7. */
export function versionMismatch(root: QName): Error {
  const supported = [S12, SOAP['1.1'].envelope]
    .map(uri => `<u:SupportedEnvelope qname="v:Envelope" xmlns:v="${uri}"/>`)
    .join('')
  return new FaultWithHeaders(
    {
      code: 'VersionMismatch',
      subcode: 'VersionMismatch',
      reason: `Expected a SOAP 1.1 or 1.2 Envelope, got ${excerpt(formatName(root))}`
    },
    `<u:Upgrade xmlns:u="${S12}">${supported}</u:Upgrade>`
  )
}

/** Lenient backends find the Envelope and its Body by their local names alone. */
export const looksLikeEnvelope = (index: XmlIndex, element: number): boolean =>
  index.localName(element) === 'Envelope' && index.child(element, '*', 'Body') !== NONE

/** Such a request would be plain XML to the guards, and SOAP to a lenient backend. */
export function refuseForeignEnvelope(index: XmlIndex): void {
  if (versionOfEnvelope(index.namespace(ROOT)) === null && looksLikeEnvelope(index, ROOT)) {
    throw versionMismatch(index.qname(ROOT))
  }
}
