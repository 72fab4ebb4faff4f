import type { X509Certificate } from 'node:crypto'
import type { Authorize } from '../../pipeline/authorize.js'
import type { Principal } from '../../pipeline/identity.js'
import { guardShape, type GuardOptions } from '../../pipeline/stage.js'
import type { Awaitable } from '../../platform/awaitable.js'
import { boolean, checkOptions, func, oneOf, text } from '../../platform/options/check.js'
import { replayStoreRule, type ReplayStore } from '../../security/replay/replay-store.js'
import { sharedShape, type SharedSecurityOptions } from '../../security/ws-security/options.js'

export interface WsSecurityOptions<Request> extends SharedSecurityOptions, GuardOptions {
  /**
   * Returns the caller, or nothing to refuse. This is the place to check revocation. Default: `{ name }`, with the CN
   * of the certificate's subject.
   */
  principal?: (certificate: X509Certificate, request: Request) => Awaitable<Principal | null | undefined | false>
  authorize?: Authorize<Request>
  /** Whether a request's Body must, may or may not be encrypted. Default `'off'`. */
  encryption?: 'required' | 'optional' | 'off'
  /** Default: in this process's memory. */
  replayStore?: ReplayStore
  /** This node's actor or role. By default, the Security header that names none is read. */
  actor?: string
  /** Lets tenantContext read a part of the message that the signature does not cover. */
  allowUnsignedTenant?: boolean
  /** Repeats the request's signature in the reply, for clients that ask for WS-Security 1.1's confirmation. */
  signatureConfirmation?: boolean
}

const shape = {
  ...guardShape,
  ...sharedShape,
  principal: func,
  authorize: func,
  encryption: oneOf('required', 'optional', 'off'),
  replayStore: replayStoreRule,
  actor: text,
  allowUnsignedTenant: boolean,
  signatureConfirmation: boolean
}

export function checkWsSecurityOptions<Request>(options: WsSecurityOptions<Request>): void {
  checkOptions('wsSecurity', options, shape)
  const { trust, certificates, identity, encryption = 'off', signatureConfirmation } = options
  if (trust === undefined && certificates === undefined) {
    throw new TypeError('wsSecurity: expected trust or certificates, to know whose signatures to accept')
  }
  if (identity === undefined && (encryption !== 'off' || signatureConfirmation === true)) {
    throw new TypeError(
      `wsSecurity.${encryption === 'off' ? 'signatureConfirmation' : 'encryption'}: expected an identity with it`
    )
  }
}
