// The one thing that may be encrypted: the whole content of the Body.
import { isUtf8 } from 'node:buffer'
import { unauthorized } from '../../message/faults/refusals.js'
import { readEnvelope } from '../../message/soap/envelope.js'
import type { Enveloped } from '../../message/soap/header-rules.js'
import { splitDeclaration } from '../../message/xml/declaration.js'
import { applySplices, replaceElement } from '../../message/xml/edit.js'
import type { Limits } from '../../message/xml/limits.js'
import { scan } from '../../message/xml/scanner.js'
import { Element, NONE } from '../../message/xml/layout.js'
import type { Identity } from '../x509/pem.js'
import type { Legacy } from '../xml-security/algorithms.js'
import { DSIG, optionalChild, XENC } from '../xml-security/elements.js'
import { decrypt, readEncrypted, type Encrypted } from '../xml-security/encryption.js'
import type { Ids } from '../xml-security/ids.js'
import type { Secured } from './parts.js'

export const encryptedData = ({ index, envelope }: Enveloped): number =>
  index.child(envelope.body, XENC, 'EncryptedData')

/** Returns `undefined` for a Body in the clear. */
export function readEncryptedBody(message: Secured, ids: Ids, allowed: readonly Legacy[]): Encrypted | undefined {
  const { index, envelope, security } = message
  const data = encryptedData(message)
  const inHeader = optionalChild(index, security, XENC, 'EncryptedKey')
  // WCF and Metro put the list beside the key, and WSS4J inside it.
  const listed = [security, inHeader]
    .flatMap(owner => index.children(owner, XENC, 'ReferenceList'))
    .flatMap(list => index.children(list))
  if (
    listed.some(reference => ids.resolve(index.attribute(reference, 'URI')) !== data) ||
    (data === NONE
      ? inHeader !== NONE
      : index.children(envelope.body).length > 1 || index.mixedText(envelope.body) !== '')
  ) {
    throw unauthorized("encryption of anything but the Body's whole content is not supported")
  }
  if (data === NONE) return undefined
  const inData = optionalChild(index, optionalChild(index, data, DSIG, 'KeyInfo'), XENC, 'EncryptedKey')
  if ((inHeader === NONE) === (inData === NONE)) {
    throw unauthorized('the encrypted Body does not have exactly one EncryptedKey')
  }
  return readEncrypted(index, data, inHeader === NONE ? inData : inHeader, allowed)
}

export interface Decrypted extends Secured {
  /** What takes the place of the EncryptedData. */
  content: string
}

export function decryptBody(message: Secured, encrypted: Encrypted, { key }: Identity, limits: Limits): Decrypted {
  const plaintext = decrypt(encrypted, key)
  if (!isUtf8(plaintext)) throw unauthorized('the decrypted Body is not UTF-8')
  const text = plaintext.toString().replace(/^\uFEFF/, '')
  const content = text.startsWith('<?xml') ? splitDeclaration(text)[1] : text
  const before = message.index
  const index = scan(applySplices(before, [replaceElement(before, encryptedData(message), content)]), limits)
  const envelope = readEnvelope(index)
  const { body } = envelope
  // The content could end the Body early, and hide the real end tag in a comment.
  if (index.bytes.length - index.cell(body, Element.Close) !== before.bytes.length - before.cell(body, Element.Close)) {
    throw unauthorized('the decrypted content reaches outside the Body')
  }
  return { index, envelope, security: message.security, content }
}
