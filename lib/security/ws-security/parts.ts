// The parts of a message that options name, and which of them a signature covers.
import { excerpt, unauthorized } from '../../message/faults/refusals.js'
import type { Enveloped } from '../../message/soap/header-rules.js'
import { SOAP, WSSE, WSU } from '../../message/soap/namespaces.js'
import { idOf, referenceOf } from '../../message/soap/references.js'
import { formatName, isName, parseName, type QName } from '../../message/xml/qname.js'
import { ROOT } from '../../message/xml/layout.js'
import { check, listOf } from '../../platform/options/check.js'
import { DSIG, XENC } from '../xml-security/elements.js'
import { WSSE11 } from './header.js'

/** `Body`, `Timestamp`, `UsernameToken`, or a header as `{namespace}local`. */
export type Part = string

export const DEFAULT_PARTS: readonly Part[] = ['Body', 'Timestamp']

export const partsRule = listOf(
  check(
    '"Body", "Timestamp", "UsernameToken" or a header written {namespace}local',
    value => isName(value) && /^(?:Body$|Timestamp$|UsernameToken$|\{)/.test(value)
  ),
  1
)

/** A message, and this node's Security header in it. */
export interface Secured extends Enveloped {
  security: number
}

export function elementsOf({ index, envelope, security }: Secured, part: Part): number[] {
  if (part === 'Body') return [envelope.body]
  if (part === 'Timestamp') return index.children(security, WSU, part)
  if (part === 'UsernameToken') return index.children(security, WSSE, part)
  const { namespace, localName } = parseName(part)
  return index.children(envelope.header, namespace, localName).filter(block => block !== security)
}

// Of both SOAP versions, because the envelope itself is not signed and can be swapped.
const NO_HEADER_NAMESPACES = [SOAP['1.1'].envelope, SOAP['1.2'].envelope, WSSE, WSSE11, WSU, DSIG, XENC]

/** Whether an element stands where its readers look for it. A signed part anywhere else has been moved aside. */
function isInPlace({ index, envelope, security }: Secured, element: number, signature: number): boolean {
  const parent = index.parent(element)
  if (element === envelope.body) return true
  if (parent === envelope.header) return !NO_HEADER_NAMESPACES.includes(index.namespace(element))
  if (parent === security) return element !== signature
  // A KeyInfo, or the SecurityTokenReference in it.
  const keyInfo = index.child(signature, DSIG, 'KeyInfo')
  return element === keyInfo || (parent === keyInfo && index.is(element, WSSE, 'SecurityTokenReference'))
}

export interface Coverage {
  /** The Body and the header blocks that are signed. No other block has one of these names. */
  signedParts: QName[]
  isTimestampSigned: boolean
}

/**
 * Checks that the elements which a signature names are the ones that will be read. It goes by where they are, since a
 * digest holds wherever its element is moved to.
 */
export function checkCoverage(
  message: Secured,
  signature: number,
  signed: number[],
  required: readonly Part[]
): Coverage {
  const { index, envelope } = message
  const areSigned = (elements: number[]): boolean => elements.every(element => signed.includes(element))
  const isSigned = (part: Part): boolean => {
    const elements = elementsOf(message, part)
    return elements.length > 0 && areSigned(elements)
  }

  for (const element of signed) {
    const isInside = signed.some(outer => outer < element && element < index.after(outer))
    if (!isInside && !isInPlace(message, element, signature)) {
      throw unauthorized(
        `the signed ${excerpt(index.localName(element))} has been moved, or is not a whole Body or header`
      )
    }
  }
  for (const part of required) if (!isSigned(part)) throw unauthorized(`the required part ${part} is not signed`)
  const signedParts = signed
    .filter(element => element === envelope.body || index.parent(element) === envelope.header)
    .map(element => index.qname(element))
  for (const name of signedParts) {
    if (!areSigned(index.children(envelope.header, name.namespace, name.localName))) {
      throw unauthorized(`${excerpt(formatName(name))} is there both signed and not signed`)
    }
  }
  if (index.after(envelope.body) < index.after(ROOT)) {
    throw unauthorized('an element that is not signed follows the Body')
  }
  return { signedParts, isTimestampSigned: isSigned('Timestamp') }
}

/** An href takes its value from the element with that id, and anyone could have added such a one to the Header. */
export function checkLinks({ index, envelope: { header, body } }: Enveloped, { signedParts }: Coverage): void {
  const isSigned = (part: number): boolean =>
    signedParts.some(({ namespace, localName }) => index.is(part, namespace, localName))
  if (!isSigned(body)) return
  const unsigned = new Set<string>()
  for (let element = ROOT; element < body; element++) {
    if (index.parent(element) === header && isSigned(element)) element = index.after(element) - 1
    else {
      const id = idOf(index, element)
      if (id !== undefined) unsigned.add(id)
    }
  }
  if (unsigned.size === 0) return
  for (let element = body + 1; element < index.after(body); element++) {
    const id = referenceOf(index, element)
    if (id !== undefined && unsigned.has(id)) {
      throw unauthorized(`the Body refers to ${JSON.stringify(`#${excerpt(id)}`)}, which is not signed`)
    }
  }
}
