// What SOAP asks of a receiver before it runs anything.
import { excerpt } from '../../message/faults/refusals.js'
import { FaultWithHeaders } from '../../message/soap/fault-writer.js'
import { Block } from '../../message/soap/header-block.js'
import type { Message } from '../../message/soap/message.js'
import { ADDRESSING_HEADERS } from '../../message/soap/addressing.js'
import { SOAP, ULTIMATE_RECEIVER, versionOfAddressing } from '../../message/soap/namespaces.js'
import { escape } from '../../message/xml/markup.js'
import { formatName, nameMatches, XML_NAMESPACE, type QName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/xml-index.js'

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

function notUnderstood({ namespace, localName }: QName): string {
  const name =
    namespace === ''
      ? `"${localName}"`
      : namespace === XML_NAMESPACE
        ? `"xml:${localName}"`
        : `"h:${localName}" xmlns:h="${escape(namespace)}"`
  return `<s:NotUnderstood qname=${name}/>`
}

export function requireUnderstood(message: Message, understood: QName[], roles: string[]): void {
  const { index } = message
  const marked = message
    .headerElements()
    .filter(element => index.findAttribute(element, 'mustUnderstand', SOAP[message.version!].envelope) !== NONE)
  const missed = marked
    .map(element => new Block(message, element))
    .filter(block => {
      const isForUs =
        block.role === null ||
        block.role === SOAP['1.1'].next ||
        block.role === SOAP['1.2'].next ||
        block.role === ULTIMATE_RECEIVER ||
        roles.includes(block.role)
      const isAddressing = versionOfAddressing(block.namespace) !== null && ADDRESSING_HEADERS.includes(block.localName)
      return block.mustUnderstand && isForUs && !isAddressing && !understood.some(name => nameMatches(name, block))
    })
    .slice(0, 10)
  if (missed.length === 0) return
  throw new FaultWithHeaders(
    {
      code: 'MustUnderstand',
      subcode: 'NotUnderstood',
      reason: `A header is marked mustUnderstand but is not understood: ${missed.map(name => excerpt(formatName(name))).join(', ')}`
    },
    message.version === '1.2' ? missed.map(notUnderstood).join('') : ''
  )
}
