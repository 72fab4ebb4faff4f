// Decides whether a certificate may sign messages for us.
import { unauthorized } from '../../message/faults/refusals.js'
import { then, type Awaitable } from '../../platform/awaitable.js'
import type { Certificate, CertificateReference } from './certificate.js'
import { certificatesFromPem, type Pem } from './pem.js'

/** Finds known signers. Of the certificates that it returns, only one that fits the reference is used. */
export type CertificateLookup = (reference: CertificateReference) => Awaitable<Pem | Pem[] | null | undefined>

export interface TrustOptions {
  /** CA certificates. A signer must chain to one, or be in `certificates`. */
  trust?: Pem | Pem[]
  /** Known signers. A message that only names its certificate is resolved here. */
  certificates?: Pem | Pem[] | CertificateLookup
}

/** The signer's certificate, or what the message calls it, and the other certificates that came with it. */
export type Claim = ({ certificate: Certificate } | { reference: CertificateReference }) & { others: Certificate[] }

const MIN_RSA_BITS = 2048

export class Trust {
  readonly #anchors: Certificate[]
  readonly #known: (reference: CertificateReference) => Awaitable<Certificate[]>

  constructor(
    owner: string,
    { trust, certificates }: TrustOptions,
    private readonly allowsSha1: boolean
  ) {
    const path = `${owner}.certificates`
    this.#anchors = certificatesFromPem(`${owner}.trust`, trust)
    if (typeof certificates === 'function') {
      this.#known = reference => then(certificates({ ...reference }), found => certificatesFromPem(path, found || null))
    } else {
      const known = certificatesFromPem(path, certificates)
      this.#known = () => known
    }
  }

  /** Returns the signer's certificate if it is trusted, valid and meant for signing. The caller bounds the wait for a look-up. */
  async signer(claim: Claim): Promise<Certificate> {
    const certificate = await this.#trusted(claim)
    const problem = certificate.maySign
      ? certificate.outOfDate
      : `the key usage of ${certificate.label} forbids signing`
    if (problem !== undefined) throw unauthorized(problem)
    return certificate
  }

  async #trusted(claim: Claim): Promise<Certificate> {
    const carried = 'certificate' in claim ? claim.certificate : named(claim.others, claim.reference)
    if (carried !== undefined) {
      const problem = this.#chainProblem(carried, claim.others)
      if (problem === undefined || (await this.#known(carried.reference)).some(known => isSame(known, carried))) {
        return carried
      }
      throw unauthorized(problem)
    }
    const { reference } = claim as { reference: CertificateReference }
    const known = named(await this.#known(reference), reference)
    if (known !== undefined) return known
    throw unauthorized(
      `the signer's certificate is not in the message or in certificates: ${JSON.stringify(reference)}`
    )
  }

  /** Works down from the anchors, so that no signature is checked with a key of the caller's choosing. */
  #chainProblem(signer: Certificate, others: Certificate[]): string | undefined {
    if (this.#anchors.some(anchor => isSame(anchor, signer))) return undefined
    let problem = `${signer.label} is not trusted: it is not in certificates, and no CA in trust has issued it`
    const unused = new Set([signer, ...others])
    const issuers = this.#anchors.map(certificate => ({ certificate, room: certificate.pathLength }))
    for (const { certificate: issuer, room } of issuers) {
      for (const certificate of unused) {
        if (!certificate.isIssuedBy(issuer) || isSame(certificate, issuer)) continue
        const flaw = room < 0 ? `${issuer.label} exceeds the path length of its CA` : this.#flaw(certificate, issuer)
        if (flaw !== undefined) problem = flaw
        else if (certificate === signer) return undefined
        else {
          unused.delete(certificate)
          issuers.push({ certificate, room: Math.min(room - 1, certificate.pathLength) })
        }
      }
    }
    return problem
  }

  #flaw(certificate: Certificate, issuer: Certificate): string | undefined {
    const { label, weakSignature, publicKey } = certificate
    // Both `ca` and checkIssued() also ask that a key usage, if there is one, has keyCertSign.
    if (!issuer.x509.ca) return `${issuer.label} has issued another, but is not that of a CA`
    if (weakSignature === 'md5') return `${label} is signed with MD5`
    if (weakSignature === 'sha1' && !this.allowsSha1) {
      return `${label} is signed with SHA-1, which needs allowLegacy: ['sha1']`
    }
    if (certificate.hasUnknownConstraint) return `${label} has name constraints or an unsupported critical extension`
    if ((publicKey.asymmetricKeyDetails?.modulusLength ?? Infinity) < MIN_RSA_BITS) {
      return `${label} has a key of fewer than ${MIN_RSA_BITS} bits`
    }
    return issuer.outOfDate
  }
}

const isSame = (a: Certificate, b: Certificate): boolean => a === b || a.x509.raw.equals(b.x509.raw)

/** A renewed certificate may share its key identifier with the one that has run out. */
function named(certificates: Certificate[], reference: CertificateReference): Certificate | undefined {
  const matching = certificates.filter(certificate => certificate.matches(reference))
  return matching.find(certificate => certificate.outOfDate === undefined) ?? matching[0]
}
