// XML Signature, as far as WS-Security uses it: detached, and over elements of the same message.
import { createHash, sign, verify } from 'node:crypto'
import { unauthorized } from '../../message/faults/refusals.js'
import { canonicalForm, canonicalize, EXCLUSIVE, type Canonicalization } from '../../message/xml/canonical.js'
import { Element } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import type { Certificate } from '../x509/certificate.js'
import type { Identity } from '../x509/pem.js'
import { digestMethod, DIGESTS, signatureMethod, signatureUri, type Hash, type Legacy } from './algorithms.js'
import { base64Content, DSIG, optionalChild, requiredChild, unsupported } from './elements.js'
import { idOf } from './ids.js'

const EXCLUSIVE_URI = 'http://www.w3.org/2001/10/xml-exc-c14n#'
const INCLUSIVE_URI = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315'
const ENVELOPED_URI = `${DSIG}enveloped-signature`

export const MAX_REFERENCES = 32
const MAX_SIGNED_INFO_BYTES = 65_536

export interface Reference {
  uri: string
  canonicalization: Canonicalization
  hash: Hash
  digest: Buffer
}

export interface Signature {
  keyType: 'rsa' | 'ec'
  hash: Hash
  canonicalization: Canonicalization
  references: Reference[]
  value: Buffer
  signedInfo: number
  keyInfo: number
}

/** A reference by id drops comments and a SignedInfo may have none, so "with comments" makes no difference. */
function readCanonicalization(index: XmlIndex, element: number, what: string): Canonicalization {
  const uri = index.attribute(element, 'Algorithm')
  if (uri === INCLUSIVE_URI || uri === `${INCLUSIVE_URI}#WithComments`) return 'inclusive'
  if (uri !== EXCLUSIVE_URI && uri !== `${EXCLUSIVE_URI}WithComments`) throw unsupported(what, uri)
  const list = index.attribute(optionalChild(index, element, EXCLUSIVE_URI, 'InclusiveNamespaces'), 'PrefixList')
  const prefixes = list?.match(/\S+/g)
  return prefixes ? { prefixes: new Set(prefixes.map(prefix => (prefix === '#default' ? '' : prefix))) } : EXCLUSIVE
}

function readReference(index: XmlIndex, element: number, allowed: readonly Legacy[]): Reference {
  const transforms = index.children(optionalChild(index, element, DSIG, 'Transforms'))
  // No part that may be signed contains the signature, so this transform, which node-soap adds, has nothing to remove.
  if (transforms.length > 0 && index.attribute(transforms[0], 'Algorithm') === ENVELOPED_URI) transforms.shift()
  const [canonicalization = 'inclusive', second] = transforms.map(each =>
    readCanonicalization(index, each, 'the transform')
  )
  if (second !== undefined) throw unauthorized('a reference has more than one canonicalisation transform')
  return {
    uri: `#${idOf(index.attribute(element, 'URI'))}`,
    canonicalization,
    hash: digestMethod(index.attribute(requiredChild(index, element, DSIG, 'DigestMethod'), 'Algorithm'), allowed),
    digest: base64Content(index, requiredChild(index, element, DSIG, 'DigestValue'))
  }
}

/** Checks a signature's form and algorithms. It does no cryptography. */
export function readSignature(index: XmlIndex, element: number, allowed: readonly Legacy[]): Signature {
  const signedInfo = requiredChild(index, element, DSIG, 'SignedInfo')
  for (const child of index.children(element)) {
    if (index.namespace(child) !== DSIG || !/^(?:SignedInfo|SignatureValue|KeyInfo)$/.test(index.localName(child))) {
      throw unsupported('in a Signature, the element', index.localName(child))
    }
  }
  const references = index.children(signedInfo, DSIG, 'Reference')
  if (references.length === 0 || references.length > MAX_REFERENCES) {
    throw unauthorized(`the signature has ${references.length} references, and may have 1 to ${MAX_REFERENCES}`)
  }
  const markup = index.bytes.subarray(index.cell(signedInfo, Element.Start), index.end(signedInfo))
  if (markup.length > MAX_SIGNED_INFO_BYTES) throw unauthorized(`the SignedInfo is over ${MAX_SIGNED_INFO_BYTES} bytes`)
  // Readers disagree on a value that a comment splits, and the signature does not cover the comment.
  if (markup.includes('<!--')) throw unauthorized('the SignedInfo, or a DigestValue in it, has a comment')

  const method = (name: string): number => requiredChild(index, signedInfo, DSIG, name)
  return {
    ...signatureMethod(index.attribute(method('SignatureMethod'), 'Algorithm'), allowed),
    canonicalization: readCanonicalization(index, method('CanonicalizationMethod'), 'the canonicalisation method'),
    references: references.map(reference => readReference(index, reference, allowed)),
    value: base64Content(index, requiredChild(index, element, DSIG, 'SignatureValue')),
    signedInfo,
    keyInfo: requiredChild(index, element, DSIG, 'KeyInfo')
  }
}

/** Returns the bytes that the certificate's key has signed. They say nothing of the message until the digests match. */
export function verifySignedInfo(index: XmlIndex, signature: Signature, { publicKey, label }: Certificate): Buffer {
  if (publicKey.asymmetricKeyType !== signature.keyType) {
    throw unauthorized(`the signature method does not fit the key in ${label}`)
  }
  const signed = canonicalForm(index, signature.signedInfo, signature.canonicalization)
  if (!verify(signature.hash, signed, { key: publicKey, dsaEncoding: 'ieee-p1363' }, signature.value)) {
    throw unauthorized(`the signature does not match its SignedInfo and ${label}`)
  }
  return signed
}

export function digestOf(index: XmlIndex, element: number, method: Canonicalization, hash: Hash): Buffer {
  const digest = createHash(hash)
  canonicalize(index, element, method, piece => digest.update(piece))
  return digest.digest()
}

export interface WrittenSignature {
  markup: string
  signedInfo: Buffer
  value: Buffer
}

/** Signs digests of the exclusive canonical form, each under the id of its element, which must be an XML name. */
export function writeSignature(
  digests: Array<{ id: string; digest: Buffer }>,
  { key }: Identity,
  { hash, digestHash }: { hash: Hash; digestHash: Hash },
  keyInfo: string
): WrittenSignature {
  const method = (name: string, uri: string): string => `<ds:${name} Algorithm="${uri}"></ds:${name}>`
  const references = digests.map(
    ({ id, digest }) =>
      `<ds:Reference URI="#${id}"><ds:Transforms>${method('Transform', EXCLUSIVE_URI)}</ds:Transforms>` +
      `${method('DigestMethod', DIGESTS[digestHash])}<ds:DigestValue>${digest.toString('base64')}</ds:DigestValue></ds:Reference>`
  )
  // Written in its canonical form.
  const content =
    method('CanonicalizationMethod', EXCLUSIVE_URI) +
    method('SignatureMethod', signatureUri(key.asymmetricKeyType as 'rsa' | 'ec', hash)) +
    references.join('')
  const signedInfo = Buffer.from(`<ds:SignedInfo xmlns:ds="${DSIG}">${content}</ds:SignedInfo>`)
  const value = sign(hash, signedInfo, { key, dsaEncoding: 'ieee-p1363' })
  return {
    markup:
      `<ds:Signature xmlns:ds="${DSIG}"><ds:SignedInfo>${content}</ds:SignedInfo>` +
      `<ds:SignatureValue>${value.toString('base64')}</ds:SignatureValue><ds:KeyInfo>${keyInfo}</ds:KeyInfo></ds:Signature>`,
    signedInfo,
    value
  }
}
