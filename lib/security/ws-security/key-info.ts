// How a message carries or names a certificate: the X.509 Token Profile 1.1.
import { unauthorized } from '../../message/faults/refusals.js'
import { WSSE } from '../../message/soap/namespaces.js'
import { escapeContent } from '../../message/xml/markup.js'
import { NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { serialToHex, toHex, type Certificate } from '../x509/certificate.js'
import { derMembers } from '../x509/der.js'
import { isPortableName } from '../x509/names.js'
import { certificateFromDer } from '../x509/pem.js'
import type { Claim } from '../x509/trust.js'
import { base64Content, DSIG, optionalChild, requiredChild, unsupported } from '../xml-security/elements.js'
import type { Ids } from '../xml-security/ids.js'
import { BASE64_ENCODING, newId, WSS } from './header.js'

const X509 = `${WSS}x509-token-profile-1.0#X509v3`
const PKI_PATH = `${WSS}x509-token-profile-1.0#X509PKIPathv1`
const SKI = `${WSS}x509-token-profile-1.0#X509SubjectKeyIdentifier`
const THUMBPRINT = 'http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1'

const MAX_CERTIFICATES = 8
const MAX_TOKEN_BYTES = 32_768
const MAX_ISSUER_LENGTH = 2048

/** Reads the certificates of one message. All of this happens before trust is known, so it is bounded. */
class CertificateReader {
  readonly all: Certificate[] = []

  constructor(private readonly index: XmlIndex) {}

  read(element: number, isPath = false): Certificate[] {
    const der = base64Content(this.index, element)
    if (der.length > MAX_TOKEN_BYTES) {
      throw unauthorized(`a certificate in the message is over ${MAX_TOKEN_BYTES} bytes`)
    }
    const members = isPath ? parsing(() => derMembers(der).map(({ whole }) => whole)) : [der]
    if (this.all.length + members.length > MAX_CERTIFICATES) {
      throw unauthorized(`the message has more than ${MAX_CERTIFICATES} certificates`)
    }
    const certificates = parsing(() => members.map(certificateFromDer))
    this.all.push(...certificates)
    return certificates
  }

  token(element: number): Certificate[] {
    const type = this.index.attribute(element, 'ValueType')?.trim()
    if (type !== X509 && type !== PKI_PATH) throw unsupported('the token type', type)
    return this.read(element, type === PKI_PATH)
  }

  /** Stacks order a chain in both ways. The signer is the one that has issued no other. */
  claim(chain: Certificate[]): Claim {
    const certificate = chain.find(
      each => !chain.some(other => other !== each && other.x509.issuer === each.x509.subject)
    )
    if (certificate === undefined) throw unauthorized('the certificates in the message have no signer among them')
    return { certificate, others: this.all }
  }
}

function parsing<T>(parse: () => T): T {
  try {
    return parse()
  } catch {
    throw unauthorized('a certificate in the message cannot be read')
  }
}

function readX509Data(index: XmlIndex, data: number, reader: CertificateReader): Claim {
  const chain = index.children(data, DSIG, 'X509Certificate').flatMap(element => reader.read(element))
  if (chain.length > 0) return reader.claim(chain)
  const identifier = optionalChild(index, data, DSIG, 'X509SKI')
  if (identifier !== NONE) return byIdentifier(index, identifier, 'subjectKeyIdentifier', reader)

  const pair = requiredChild(index, data, DSIG, 'X509IssuerSerial')
  const [issuer, serial] = ['X509IssuerName', 'X509SerialNumber'].map(name =>
    index.text(requiredChild(index, pair, DSIG, name)).trim()
  )
  if (issuer.length > MAX_ISSUER_LENGTH || !/^-?\d{1,100}$/.test(serial)) {
    throw unauthorized('the X509IssuerSerial is malformed')
  }
  return { reference: { issuer, serialNumber: serialToHex(BigInt(serial)) }, others: reader.all }
}

function byIdentifier(index: XmlIndex, element: number, kind: string, reader: CertificateReader): Claim {
  const identifier = base64Content(index, element)
  if (identifier.length === 0 || identifier.length > 128) throw unauthorized('the key identifier is malformed')
  return { reference: { [kind]: toHex(identifier) }, others: reader.all }
}

/** Whose key a signature says it was made with. */
export function readClaim(index: XmlIndex, security: number, keyInfo: number, ids: Ids): Claim {
  const reader = new CertificateReader(index)
  const tokens = new Map(index.children(security, WSSE, 'BinarySecurityToken').map(each => [each, reader.token(each)]))
  const tokenReference = optionalChild(index, keyInfo, WSSE, 'SecurityTokenReference')
  const holder = tokenReference === NONE ? keyInfo : tokenReference

  const direct = optionalChild(index, holder, WSSE, 'Reference')
  if (direct !== NONE) {
    const chain = tokens.get(ids.resolve(index.attribute(direct, 'URI')))
    if (chain === undefined) throw unauthorized('the key is not a BinarySecurityToken of the Security header')
    return reader.claim(chain)
  }
  const identifier = optionalChild(index, holder, WSSE, 'KeyIdentifier')
  if (identifier !== NONE) {
    const type = index.attribute(identifier, 'ValueType')?.trim()
    if (type === SKI) return byIdentifier(index, identifier, 'subjectKeyIdentifier', reader)
    if (type === THUMBPRINT) return byIdentifier(index, identifier, 'thumbprint', reader)
    return reader.claim(reader.token(identifier))
  }
  const embedded = optionalChild(index, holder, WSSE, 'Embedded')
  if (embedded !== NONE) return reader.claim(reader.token(requiredChild(index, embedded, WSSE, 'BinarySecurityToken')))
  const data = optionalChild(index, holder, DSIG, 'X509Data')
  if (data !== NONE) return readX509Data(index, data, reader)
  throw unsupported('the key reference', index.hasChildren(holder) ? index.localName(holder + 1) : '')
}

export type KeyReference = 'token' | 'issuerSerial' | 'subjectKeyIdentifier' | 'thumbprint'

const tokenReference = (content: string): string =>
  `<wsse:SecurityTokenReference>${content}</wsse:SecurityTokenReference>`

/** What a signature's KeyInfo holds, and the token for the Security header, if it refers to one. */
export function writeKey(certificate: Certificate, kind: KeyReference): { token: string; keyInfo: string } {
  if (kind !== 'token') return { token: '', keyInfo: writeKeyName(certificate, kind) }
  const id = newId()
  return {
    token: `<wsse:BinarySecurityToken ${BASE64_ENCODING} ValueType="${X509}" wsu:Id="${id}">${certificate.x509.raw.toString('base64')}</wsse:BinarySecurityToken>`,
    keyInfo: tokenReference(`<wsse:Reference URI="#${id}" ValueType="${X509}"/>`)
  }
}

/** Names a certificate that the other side has. Every stack knows issuer and serial, if it can read the name. */
export function writeKeyName(
  { x509, serial, reference }: Certificate,
  kind: Exclude<KeyReference, 'token'> = isPortableName(x509.issuer) ? 'issuerSerial' : 'thumbprint'
): string {
  return tokenReference(
    kind === 'issuerSerial'
      ? `<ds:X509Data><ds:X509IssuerSerial><ds:X509IssuerName>${escapeContent(reference.issuer)}</ds:X509IssuerName>` +
          `<ds:X509SerialNumber>${serial}</ds:X509SerialNumber></ds:X509IssuerSerial></ds:X509Data>`
      : `<wsse:KeyIdentifier ${BASE64_ENCODING} ValueType="${kind === 'thumbprint' ? THUMBPRINT : SKI}">` +
          `${Buffer.from(reference[kind], 'hex').toString('base64')}</wsse:KeyIdentifier>`
  )
}
