// The options that both directions share.
import * as rules from '../../message/option-rules.js'
import { either, func, listOf, oneOf } from '../../platform/options/check.js'
import { identityRule, pemListRule, type IdentityOptions } from '../x509/pem.js'
import type { TrustOptions } from '../x509/trust.js'
import type { Legacy } from '../xml-security/algorithms.js'
import { partsRule } from './parts.js'

export interface SharedSecurityOptions extends TrustOptions {
  /** What the other side must have signed. Default `['Body', 'Timestamp']`; headers as `{namespace}local`. */
  require?: readonly string[]
  /** Our own key and certificate, which sign what we send and decrypt what we receive. */
  identity?: IdentityOptions
  /** Accepts SHA-1 signatures, or encryption with CBC. */
  allowLegacy?: readonly Legacy[]
  /** Seconds that a Timestamp's Created may differ from our time. Default 300. */
  tolerance?: number
}

export const sharedShape = {
  trust: pemListRule,
  certificates: either(pemListRule, func),
  require: partsRule,
  identity: identityRule,
  allowLegacy: listOf(oneOf('sha1', 'cbc')),
  tolerance: rules.seconds
}
