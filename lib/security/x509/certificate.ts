import { hash, X509Certificate, type KeyObject } from 'node:crypto'
import { derMembers, derValues } from './der.js'
import { commonName, comparableName, toRfc2253 } from './names.js'

/** How a message names a certificate. All but `issuer` are in upper-case hexadecimal, without colons. */
export interface CertificateReference {
  /** The issuer's name as the message writes it. It comes with `serialNumber`. */
  issuer?: string
  serialNumber?: string
  subjectKeyIdentifier?: string
  /** The SHA-1 of the certificate. */
  thumbprint?: string
}

// Object identifiers, as the hexadecimal of their DER content.
const SUBJECT_KEY_IDENTIFIER = '551d0e'
const KEY_USAGE = '551d0f'
const BASIC_CONSTRAINTS = '551d13'
const NAME_CONSTRAINTS = '551d1e'
/** Alternative names, policies and extended key usage are the app's to judge, in `principal`. */
const MAY_BE_CRITICAL = new Set([KEY_USAGE, BASIC_CONSTRAINTS, '551d11', '551d20', '551d25'])
const WEAK_SIGNATURES: Record<string, 'md5' | 'sha1' | undefined> = {
  '2a864886f70d010104': 'md5',
  '2a864886f70d010105': 'sha1',
  '2b0e03021d': 'sha1',
  '2a8648ce3d0401': 'sha1',
  '2a8648ce380403': 'sha1'
}

const INTEGER_TAG = 0x02
const VERSION_TAG = 0xa0
const EXTENSIONS_TAG = 0xa3
/** The bits digitalSignature and nonRepudiation. */
const SIGNING_USAGES = 0xc0

export const toHex = (bytes: Buffer): string => bytes.toString('hex').toUpperCase()

/** As node:crypto shows a serial number. */
export function serialToHex(serial: bigint): string {
  const digits = (serial < 0n ? -serial : serial).toString(16).toUpperCase()
  return (serial < 0n ? '-' : '') + (digits.length % 2 === 0 ? digits : `0${digits}`)
}

/** A certificate, with everything that a check needs of it worked out once. */
export class Certificate {
  readonly x509: X509Certificate
  readonly publicKey: KeyObject
  /** The same for every certificate of one key. */
  readonly keyId: string
  readonly serial: bigint
  readonly reference: Required<CertificateReference>
  /** The subject's last CN, which is the most specific, or the whole subject if it has none. */
  readonly name: string
  /** For the log. */
  readonly label: string
  readonly maySign: boolean
  /** How many more CAs may stand below this one. */
  readonly pathLength: number
  /** Whether it limits its own use in a way that is not checked here. */
  readonly hasUnknownConstraint: boolean
  readonly weakSignature: 'md5' | 'sha1' | undefined
  readonly #validity: [number, number]
  readonly #issuerName: string
  readonly #issuers = new WeakSet<Certificate>()

  constructor(source: string | Buffer) {
    const x509 = (this.x509 = new X509Certificate(source))
    const [signed, algorithm] = derMembers(x509.raw)
    const fields = derValues(signed.content).filter(({ tag }) => tag !== VERSION_TAG)
    const listed = fields.find(({ tag }) => tag === EXTENSIONS_TAG)
    const extensions = (listed === undefined ? [] : derMembers(listed.content)).map(({ content }) => {
      const [id, ...rest] = derValues(content)
      const isCritical = rest.length > 1 && rest[0].content[0] !== 0
      return { id: id.content.toString('hex'), isCritical, value: rest[rest.length - 1].content }
    })
    const extension = (wanted: string): Buffer | undefined => extensions.find(({ id }) => id === wanted)?.value
    const [usage, constraints, identifier] = [KEY_USAGE, BASIC_CONSTRAINTS, SUBJECT_KEY_IDENTIFIER].map(extension)
    const pathLength = constraints && derMembers(constraints).find(({ tag }) => tag === INTEGER_TAG)
    const [serial, , , , , keyInfo] = fields

    this.publicKey = x509.publicKey
    this.keyId = hash('sha256', keyInfo.whole, 'hex')
    this.serial = BigInt.asIntN(8 * serial.content.length, BigInt(`0x${toHex(serial.content)}`))
    this.reference = {
      issuer: toRfc2253(x509.issuer),
      serialNumber: serialToHex(this.serial),
      // Without the extension, stacks work one out as RFC 5280, 4.2.1.2 suggests.
      subjectKeyIdentifier: toHex(
        identifier === undefined
          ? hash('sha1', derValues(keyInfo.content)[1].content.subarray(1), 'buffer')
          : derValues(identifier)[0].content
      ),
      thumbprint: x509.fingerprint.replaceAll(':', '')
    }
    this.name = commonName(x509.subject) ?? toRfc2253(x509.subject)
    this.label = `the certificate of ${JSON.stringify(toRfc2253(x509.subject).slice(0, 200))}`
    this.maySign = usage === undefined || (derValues(usage)[0].content[1] & SIGNING_USAGES) !== 0
    this.pathLength = pathLength === undefined ? Infinity : parseInt(toHex(pathLength.content), 16)
    this.hasUnknownConstraint = extensions.some(
      ({ id, isCritical }) => id === NAME_CONSTRAINTS || (isCritical && !MAY_BE_CRITICAL.has(id))
    )
    this.weakSignature = WEAK_SIGNATURES[derValues(algorithm.content)[0].content.toString('hex')]
    this.#validity = [Date.parse(x509.validFrom), Date.parse(x509.validTo)]
    this.#issuerName = comparableName(x509.issuer ?? '')
  }

  /** Why the certificate is not valid now, if it is not. */
  get outOfDate(): string | undefined {
    const now = Date.now()
    const [from, to] = this.#validity
    if (now >= from && now <= to) return undefined
    return `${this.label} ${now < from ? 'is not valid yet' : 'has expired'}`
  }

  isIssuedBy(issuer: Certificate): boolean {
    if (this.#issuers.has(issuer)) return true
    const isIssued = this.x509.checkIssued(issuer.x509) && this.x509.verify(issuer.publicKey)
    if (isIssued) this.#issuers.add(issuer)
    return isIssued
  }

  matches({ issuer, serialNumber, subjectKeyIdentifier, thumbprint }: CertificateReference): boolean {
    const own = this.reference
    if (thumbprint !== undefined) return thumbprint === own.thumbprint
    if (subjectKeyIdentifier !== undefined) return subjectKeyIdentifier === own.subjectKeyIdentifier
    return serialNumber === own.serialNumber && comparableName(issuer ?? '') === this.#issuerName
  }
}
