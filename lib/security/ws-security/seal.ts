// Signs and encrypts a message: a reply to a caller, or a request to a backend.
import type { Message } from '../../message/soap/message.js'
import { inlineMtom } from '../../message/soap/mtom.js'
import { ADDRESSING_HEADERS } from '../../message/soap/addressing.js'
import { ADDRESSING, WSU } from '../../message/soap/namespaces.js'
import { EXCLUSIVE } from '../../message/xml/canonical.js'
import {
  addAttribute,
  appendContent,
  applySplices,
  detach,
  replaceContent,
  replaceElement,
  setAttribute,
  type Splice
} from '../../message/xml/edit.js'
import { isNcName } from '../../message/xml/qname.js'
import { Element, NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import type { Certificate } from '../x509/certificate.js'
import type { Identity } from '../x509/pem.js'
import type { Hash } from '../xml-security/algorithms.js'
import { encrypt, type EncryptionMethods } from '../xml-security/encryption.js'
import { digestOf, writeSignature, type WrittenSignature } from '../xml-security/signature.js'
import { newId, securityAddition, securityHeader, securityRemoval, WSSE11 } from './header.js'
import { writeKey, writeKeyName, type KeyReference } from './key-info.js'
import { DEFAULT_PARTS, elementsOf, type Part } from './parts.js'
import { writeTimestamp, type Direction } from './timestamp.js'
import { withMtomInline } from './unwrap.js'

/** WCF and Metro refuse a signed message whose addressing headers are not signed too. */
export const USUAL_PARTS: readonly Part[] = [
  ...DEFAULT_PARTS,
  'UsernameToken',
  ...Object.values(ADDRESSING).flatMap(({ namespace }) => ADDRESSING_HEADERS.map(name => `{${namespace}}${name}`))
]

export interface Signing {
  identity: Identity
  /** Those that the message lacks are left out. */
  parts: readonly Part[]
  hash: Hash
  /** Default: `hash`. */
  digestHash?: Hash
  keyReference: KeyReference
}

export interface Seal {
  direction: Direction
  /** Markup for the Security header, after its Timestamp. */
  tokens: string
  signing: Signing | undefined
  encryption: (EncryptionMethods & { recipient: Certificate }) | undefined
}

/** An id that is there stays if it can, because another node's signature may name it. */
function idSplices(index: XmlIndex, element: number): Splice[] {
  const existing = index.findAttribute(element, 'Id', WSU)
  if (existing !== NONE) return isNcName(index.attributeValue(existing)) ? [] : [setAttribute(index, existing, newId())]
  const scope = index.scope(element)
  let prefix = 'wsu'
  while ((scope.get(prefix) ?? WSU) !== WSU) prefix += '_'
  const id = addAttribute(index, element, `${prefix}:Id`, newId())
  return scope.has(prefix) ? [id] : [addAttribute(index, element, `xmlns:${prefix}`, WSU), id]
}

function signedElements(message: Message, parts: readonly Part[]): number[] {
  const { index, envelope } = message
  const security = securityHeader(message)
  const named = parts.flatMap(part => elementsOf({ index, envelope, security }, part))
  return [...new Set([...named, ...index.children(security, WSSE11, 'SignatureConfirmation')])]
}

function sign(message: Message, signing: Signing, keyInfo: string): WrittenSignature {
  const { identity, parts, hash, digestHash = hash } = signing
  const view = withMtomInline(message)
  const digests = signedElements(view, parts).map(element => ({
    id: view.index.attribute(element, 'Id', WSU)!,
    digest: digestOf(view.index, element, EXCLUSIVE, digestHash)
  }))
  if (digests.length === 0) throw new Error(`The message has none of the parts to sign: ${parts.join(', ')}`)
  return writeSignature(digests, identity, { hash, digestHash }, keyInfo)
}

/** Each element declares its own namespaces, as some stacks parse the plain text apart from the envelope. */
function bodyContent({ index, envelope: { body } }: Message): Buffer {
  const splices = index.children(body).map(child => replaceElement(index, child, detach(index, child)))
  return applySplices(index, splices, index.cell(body, Element.Content), index.cell(body, Element.Close))
}

/** Puts a Security header in the place of any for the same receiver. It signs first, and then encrypts. */
export function seal(message: Message, { direction, tokens, signing, encryption }: Seal): WrittenSignature | undefined {
  if (encryption !== undefined) {
    inlineMtom(message)
    if (message.attachments.length > 0) throw new Error('An attachment outside MTOM cannot be encrypted')
  }
  const key = signing && writeKey(signing.identity.certificate, signing.keyReference)
  message.splice(securityRemoval(message))
  message.splice([
    ...signedElements(message, signing?.parts ?? []).flatMap(element => idSplices(message.index, element)),
    securityAddition(message, writeTimestamp(direction) + (key?.token ?? '') + tokens, direction === 'request')
  ])

  const signature = signing && sign(message, signing, key!.keyInfo)
  const encrypted =
    encryption &&
    encrypt(
      bodyContent(message),
      { ...encryption, publicKey: encryption.recipient.publicKey, keyInfo: writeKeyName(encryption.recipient) },
      newId()
    )
  if (signature === undefined && encrypted === undefined) return undefined
  // A receiver works down the header, so the key, which is used first, stands first.
  message.splice([
    appendContent(message.index, securityHeader(message), (encrypted?.key ?? '') + (signature?.markup ?? '')),
    ...(encrypted === undefined ? [] : [replaceContent(message.index, message.envelope.body, encrypted.data)])
  ])
  return signature
}
