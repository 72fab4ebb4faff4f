// WS-Security towards a backend: the endpoint option `security`.
import { SoapFault } from '../../message/faults/fault.js'
import { refusal, unauthorized } from '../../message/faults/refusals.js'
import type { Message } from '../../message/soap/message.js'
import { REPLY_LIMITS } from '../../message/soap/reply.js'
import { printable } from '../../message/xml/markup.js'
import { NONE } from '../../message/xml/layout.js'
import { boolean, check, object, oneOf, required } from '../../platform/options/check.js'
import { certificatesFromPem, loadIdentity, pemRule, type Pem } from '../x509/pem.js'
import { Trust } from '../x509/trust.js'
import { CIPHERS, HASHES, isCbc, type Cipher, type Hash } from '../xml-security/algorithms.js'
import { DSIG } from '../xml-security/elements.js'
import type { WrittenSignature } from '../xml-security/signature.js'
import { securityHeader, securityRemoval, WSSE11 } from './header.js'
import type { KeyReference } from './key-info.js'
import { sharedShape, type SharedSecurityOptions } from './options.js'
import { DEFAULT_PARTS, partsRule } from './parts.js'
import { decryptMessage, verifyMessage, type Policy } from './receive.js'
import { seal, USUAL_PARTS, type Seal } from './seal.js'
import { DEFAULT_TOLERANCE } from './timestamp.js'
import { unwrap } from './unwrap.js'
import { writeUsernameToken, type UsernameToken } from './username-token.js'

export interface EndpointSecurity extends SharedSecurityOptions {
  usernameToken?: UsernameToken
  /** What `identity` signs. Default: the Body, the Timestamp, the UsernameToken and the WS-Addressing headers. */
  sign?: readonly string[]
  /** The backend's certificate, to which the Body's content is encrypted. */
  encryptTo?: Pem
  /** Lets a fault through that has no signature. */
  allowUnsigned?: 'faults'
  /** Of our signatures. Default `'sha256'`. */
  hash?: Hash
  /** Of our encryption. Default `'aes256-gcm'`. */
  cipher?: Cipher
  /** How a signature names our certificate. The default, `'token'`, sends it along. */
  keyReference?: KeyReference
}

const xmlText = check('a string that XML can hold', value => typeof value === 'string' && printable(value) === value)

export const securityRule = object({
  ...sharedShape,
  usernameToken: object({ username: required(xmlText), password: required(xmlText), digest: boolean }),
  sign: partsRule,
  encryptTo: pemRule,
  allowUnsigned: oneOf('faults'),
  hash: oneOf(...HASHES),
  cipher: oneOf(...CIPHERS),
  keyReference: oneOf('token', 'issuerSerial', 'subjectKeyIdentifier', 'thumbprint')
})

/** An option that has no effect would leave a message less protected than its author thinks. */
function checkCombination(path: string, options: EndpointSecurity): void {
  const { identity, encryptTo, hash, cipher, allowLegacy = [] } = options
  const needs = (name: keyof EndpointSecurity, isMet: boolean, what: string): void => {
    if (options[name] !== undefined && !isMet) throw new TypeError(`${path}.${name}: expected ${what} with it`)
  }
  for (const name of ['sign', 'hash', 'keyReference'] as const) needs(name, identity !== undefined, 'an identity')
  needs('require', (options.trust ?? options.certificates) !== undefined, 'trust or certificates')
  needs('cipher', encryptTo !== undefined, 'encryptTo')
  needs('hash', hash !== 'sha1' || allowLegacy.includes('sha1'), "allowLegacy: ['sha1']")
  needs('cipher', !isCbc(cipher ?? 'aes256-gcm') || allowLegacy.includes('cbc'), "allowLegacy: ['cbc']")
}

/** One request, ready to be sent. */
export interface SecuredCall {
  message: Message
  /**
   * Checks the reply, and leaves it decrypted and without its Security header. It throws an error that says why a
   * reply cannot be believed; by then the backend may have run the call.
   */
  open: (reply: Message) => Promise<{ wasEncrypted: boolean }>
}

export class SecurityClient {
  readonly #trust: Trust | undefined
  readonly #policy: Policy
  readonly #seal: Omit<Seal, 'tokens'>

  /** `options` have passed `securityRule`, and `path` names them in errors. */
  constructor(
    path: string,
    private readonly options: EndpointSecurity
  ) {
    checkCombination(path, options)
    const { sign = USUAL_PARTS, hash = 'sha256', cipher = 'aes256-gcm', keyReference = 'token' } = options
    const { require = DEFAULT_PARTS, allowLegacy = [], tolerance = DEFAULT_TOLERANCE } = options
    const identity = options.identity && loadIdentity(`${path}.identity`, options.identity)
    const recipient = certificatesFromPem(`${path}.encryptTo`, options.encryptTo).at(0)
    if (recipient !== undefined && recipient.publicKey.asymmetricKeyType !== 'rsa') {
      throw new TypeError(`${path}.encryptTo: expected a certificate with an RSA key`)
    }
    if ((options.trust ?? options.certificates) !== undefined) {
      this.#trust = new Trust(path, options, allowLegacy.includes('sha1'))
    }
    this.#policy = { require, identity, mustBeEncrypted: false, allowLegacy, tolerance }
    this.#seal = {
      direction: 'request',
      signing: identity && { identity, parts: sign, hash, keyReference },
      encryption: recipient && { recipient, cipher, oaepHash: 'sha1' }
    }
  }

  /** Whether a reply must be signed, so that one which is not SOAP may not be passed on. */
  get verifiesReplies(): boolean {
    return this.#trust !== undefined
  }

  /** `request` is not changed. Every attempt needs a call of its own, or the backend would see a replay. */
  secure(request: Message): SecuredCall {
    const { usernameToken } = this.options
    const { signing, encryption } = this.#seal
    const message = request.copy()
    let signature: WrittenSignature | undefined
    if ((usernameToken ?? signing ?? encryption) !== undefined) {
      if (message.version === null) throw refusal('InvalidEnvelope', 'WS-Security needs a SOAP envelope, not plain XML')
      signature = seal(message, { ...this.#seal, tokens: usernameToken ? writeUsernameToken(usernameToken) : '' })
    }
    const open: SecuredCall['open'] = async reply => {
      const content = await this.#check(reply, signature).catch(rethrowCause)
      // A reply that is neither verified nor decrypted keeps its attachments and comments.
      if (content === undefined && !this.verifiesReplies) reply.splice(securityRemoval(reply))
      else unwrap(reply, content)
      return { wasEncrypted: content !== undefined }
    }
    return { message, open }
  }

  /** Returns the Body's content, if that was encrypted. */
  async #check(reply: Message, sent: WrittenSignature | undefined): Promise<string | undefined> {
    const { index } = reply
    if (this.#trust === undefined) return decryptMessage(reply, this.#policy, REPLY_LIMITS)
    const security = securityHeader(reply)
    if (this.options.allowUnsigned === 'faults' && reply.isFault && index.child(security, DSIG, 'Signature') === NONE) {
      // A fault goes on to the caller as the backend's, so it may not carry a forged result beside it.
      if (index.children(reply.envelope.body).length === 1) return undefined
    }

    const { signer, signedInfo, content, writtenAs } = await verifyMessage(
      reply,
      this.#trust,
      this.#policy,
      REPLY_LIMITS
    )
    // Our own certificate may well be from the CA that we trust.
    const isReflected = writtenAs === 'request' && signer.keyId === this.#policy.identity?.certificate.keyId
    if (isReflected || sent?.signedInfo.equals(signedInfo) === true) throw unauthorized('it is our own request')
    for (const confirmation of index.children(security, WSSE11, 'SignatureConfirmation')) {
      const value = Buffer.from(index.attribute(confirmation, 'Value') ?? '', 'base64')
      if (!value.equals(sent?.value ?? Buffer.alloc(0))) {
        throw unauthorized('it confirms the signature of another request')
      }
    }
    return content
  }
}

/** A refusal is written for a caller, and keeps its cause for the log. Here the cause is all there is to say. */
function rethrowCause(error: unknown): never {
  throw error instanceof SoapFault && typeof error.cause === 'string' ? new Error(error.cause) : error
}
