// Which header blocks a SOAP node must act on: SOAP 1.1 section 4.2, and SOAP 1.2 Part 1 section 2.
import { excerpt, refusal } from '../faults/refusals.js'
import { escape } from '../xml/markup.js'
import { formatName, nameMatches, XML_NAMESPACE, type QName } from '../xml/qname.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { ADDRESSING_HEADERS } from './addressing.js'
import type { Envelope } from './envelope.js'
import { FaultWithHeaders } from './fault-writer.js'
import { isTrue, SOAP, ULTIMATE_RECEIVER, versionOfAddressing } from './namespaces.js'

export interface Enveloped {
  index: XmlIndex
  envelope: Envelope
}

/** A block's actor or role, or `null` if it names none. */
export function roleOf({ index, envelope }: Enveloped, block: number): string | null {
  const soap = SOAP[envelope.version!]
  return index.attribute(block, soap.roleAttribute, soap.envelope)?.trim() || null
}

/** Whether a block is meant for the ultimate receiver, for "next", or for one of `roles`. */
export function isForThisNode(message: Enveloped, block: number, roles: readonly string[] = []): boolean {
  const role = roleOf(message, block)
  return (
    role === null ||
    role === SOAP['1.1'].next ||
    role === SOAP['1.2'].next ||
    role === ULTIMATE_RECEIVER ||
    roles.includes(role)
  )
}

export const mustUnderstandOf = ({ index, envelope }: Enveloped, block: number): string | undefined =>
  index.attribute(block, 'mustUnderstand', SOAP[envelope.version!].envelope)

/** A value that is no boolean does not make a block optional. */
export const isMandatory = (mustUnderstand: string | undefined): boolean =>
  mustUnderstand !== undefined && !/^\s*(?:0|false)\s*$/.test(mustUnderstand)

export function requireValidMustUnderstand(message: Enveloped): void {
  const { index, envelope } = message
  for (const block of index.children(envelope.header)) {
    const value = mustUnderstandOf(message, block)
    if (isMandatory(value) && !isTrue(value)) {
      throw refusal(
        'InvalidEnvelope',
        `Invalid SOAP envelope: mustUnderstand of the header ${excerpt(index.localName(block))} must be 0, 1, false or true, got "${excerpt(value!)}"`
      )
    }
  }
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

const isAddressing = ({ namespace, localName }: QName): boolean =>
  versionOfAddressing(namespace) !== null && ADDRESSING_HEADERS.includes(localName)

/** Refuses a message with a mandatory block for this node that is neither in `understood` nor WS-Addressing's. */
export function requireUnderstood(message: Enveloped, understood: readonly QName[], roles?: readonly string[]): void {
  requireValidMustUnderstand(message)
  const { index, envelope } = message
  const missed = index
    .children(envelope.header)
    .filter(block => isMandatory(mustUnderstandOf(message, block)) && isForThisNode(message, block, roles))
    .map(block => index.qname(block))
    .filter(name => !isAddressing(name) && !understood.some(pattern => nameMatches(pattern, name)))
    .slice(0, 10)
  if (missed.length === 0) return
  throw new FaultWithHeaders(
    {
      code: 'MustUnderstand',
      subcode: 'NotUnderstood',
      reason: `A header is marked mustUnderstand but is not understood: ${missed.map(name => excerpt(formatName(name))).join(', ')}`
    },
    envelope.version === '1.2' ? missed.map(notUnderstood).join('') : ''
  )
}
