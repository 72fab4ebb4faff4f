// Checks and decrypts a message: a caller's request, or a backend's reply.
import { SoapFault } from '../../message/faults/fault.js'
import { unauthorized } from '../../message/faults/refusals.js'
import type { Message } from '../../message/soap/message.js'
import { WSSE, WSU } from '../../message/soap/namespaces.js'
import type { Limits } from '../../message/xml/limits.js'
import { formatName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'
import type { Certificate } from '../x509/certificate.js'
import type { Identity } from '../x509/pem.js'
import type { Claim, Trust } from '../x509/trust.js'
import type { Legacy } from '../xml-security/algorithms.js'
import { DSIG, requiredChild, unsupported, XENC } from '../xml-security/elements.js'
import type { Encrypted, EncryptionMethods } from '../xml-security/encryption.js'
import { Ids } from '../xml-security/ids.js'
import { digestOf, readSignature, verifySignedInfo, type Reference, type Signature } from '../xml-security/signature.js'
import { decryptBody, encryptedData, readEncryptedBody, type Decrypted } from './encrypted-body.js'
import { securityHeader, WSSE11 } from './header.js'
import { readClaim } from './key-info.js'
import { checkCoverage, checkLinks, type Coverage, type Part, type Secured } from './parts.js'
import { directionOf, readTimestamp, requireFresh, type Direction, type Timestamp } from './timestamp.js'
import { withMtomInline } from './unwrap.js'

export interface Policy {
  require: readonly Part[]
  /** Decrypts. Without it, an encrypted message is refused. */
  identity: Identity | undefined
  mustBeEncrypted: boolean
  allowLegacy: readonly Legacy[]
  tolerance: number
  actor?: string
}

export interface Verified extends Coverage {
  signer: Certificate
  signature: Signature
  /** What the key has signed. Unlike the signature's value, it cannot be spelled in another way. */
  signedInfo: Buffer
  timestamp: Timestamp | undefined
  /** What the message was sent as, if the kit wrote it. */
  writtenAs: Direction | undefined
  encryption: EncryptionMethods | undefined
  /** The decrypted content of the Body. */
  content?: string
}

interface Header {
  message: Secured
  ids: Ids
  timestamp: Timestamp | undefined
  signature: Signature
  encrypted: Encrypted | undefined
  claim: Claim
}

const SUPPORTED = new Set([
  `{${WSU}}Timestamp`,
  `{${WSSE}}BinarySecurityToken`,
  `{${WSSE}}SecurityTokenReference`,
  `{${WSSE}}UsernameToken`,
  `{${WSSE11}}SignatureConfirmation`,
  `{${DSIG}}Signature`,
  `{${XENC}}EncryptedKey`,
  `{${XENC}}ReferenceList`
])

/** A fault of any other kind would tell the sender something about what it had us decrypt. */
function withOneFault<T>(work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw error instanceof SoapFault && error.status !== 401 ? unauthorized(error.reason) : error
  }
}

function readSecured(received: Message, { actor }: Policy): Secured & { hasAttachments: boolean } {
  const message = withMtomInline(received)
  const { index, envelope, attachments } = message
  return { index, envelope, security: securityHeader(message, actor), hasAttachments: attachments.length > 0 }
}

function readEncryption(message: Secured, ids: Ids, policy: Policy): Encrypted | undefined {
  const isEncrypted = encryptedData(message) !== NONE
  if (isEncrypted && policy.identity === undefined) throw unauthorized('the Body is encrypted, and encryption is off')
  if (!isEncrypted && policy.mustBeEncrypted) {
    throw unauthorized('the Body is not encrypted, and encryption is required')
  }
  return readEncryptedBody(message, ids, policy.allowLegacy)
}

/** All that can be checked without knowing the signer, and without cryptography. */
function readHeader(received: Message, policy: Policy): Header {
  const message = readSecured(received, policy)
  const { index, security } = message
  if (security === NONE) throw unauthorized('the message has no Security header for this node')
  for (const child of index.children(security)) {
    if (!SUPPORTED.has(formatName(index.qname(child)))) {
      throw unsupported('in a Security header, the element', index.localName(child))
    }
  }
  if (message.hasAttachments && policy.require.includes('Body')) {
    throw unauthorized('the message has an attachment that no signature covers; only those of MTOM are supported')
  }
  const timestamp = readTimestamp(index, security)
  if (timestamp !== undefined && timestamp.created === undefined) throw unauthorized('the Timestamp has no Created')
  requireFresh(timestamp, policy.tolerance)
  const ids = new Ids(message)
  const signature = readSignature(index, requiredChild(index, security, DSIG, 'Signature'), policy.allowLegacy)
  const encrypted = readEncryption(message, ids, policy)
  return { message, ids, timestamp, signature, encrypted, claim: readClaim(index, security, signature.keyInfo, ids) }
}

const matches = ({ index }: Secured, element: number, { canonicalization, hash, digest }: Reference): boolean =>
  digestOf(index, element, canonicalization, hash).equals(digest)

function checkReferences(message: Secured, ids: Ids, signature: Signature, required: readonly Part[]): Coverage {
  const elements = signature.references.map(({ uri }) => ids.resolve(uri))
  const coverage = checkCoverage(message, message.index.parent(signature.signedInfo), elements, required)
  const changed = elements.find((element, i) => !matches(message, element, signature.references[i]))
  if (changed !== undefined) {
    throw unauthorized(
      `the digest of the ${message.index.localName(changed)} does not match: it has changed since it was signed`
    )
  }
  return coverage
}

function checkContent(header: Header, policy: Policy, limits: Limits): [Coverage, Secured & { content?: string }] {
  const { message, ids, signature, encrypted } = header
  if (encrypted === undefined) return [checkReferences(message, ids, signature, policy.require), message]
  const decrypt = (): Decrypted => decryptBody(message, encrypted, policy.identity!, limits)

  // The header's order should say which came first, signing or encryption, but not every stack keeps to it.
  const { body } = message.envelope
  const ofBody = signature.references.find(({ uri }) => ids.isOf(uri, body))
  if (ofBody === undefined || matches(message, body, ofBody)) {
    return [checkReferences(message, ids, signature, policy.require), decrypt()]
  }
  const decrypted = decrypt()
  return [checkReferences(decrypted, new Ids(decrypted), signature, policy.require), decrypted]
}

/** Nothing is digested or decrypted until a trusted key has been shown to have signed the SignedInfo. */
export async function verifyMessage(
  received: Message,
  trust: Trust,
  policy: Policy,
  limits: Limits
): Promise<Verified> {
  const header = withOneFault(() => readHeader(received, policy))
  const { signature, timestamp, encrypted } = header
  const signer = await trust.signer(header.claim)
  return withOneFault(() => {
    const signedInfo = verifySignedInfo(header.message.index, signature, signer)
    const [coverage, clear] = checkContent(header, policy, limits)
    checkLinks(clear, coverage)
    return {
      signer,
      signature,
      timestamp,
      writtenAs: timestamp && directionOf(header.message.index, timestamp),
      encryption: encrypted && { cipher: encrypted.cipher, oaepHash: encrypted.oaepHash },
      signedInfo,
      ...coverage,
      content: clear.content
    }
  })
}

/** For a message whose sender need not be known. Returns the Body's content, if that was encrypted. */
export function decryptMessage(received: Message, policy: Policy, limits: Limits): string | undefined {
  if (encryptedData(received) === NONE) return undefined
  return withOneFault(() => {
    const message = readSecured(received, policy)
    return decryptBody(message, readEncryption(message, new Ids(message), policy)!, policy.identity!, limits).content
  })
}
