import { excerpt, unauthorized } from '../../message/faults/refusals.js'
import { formatName, nameMatches } from '../../message/xml/qname.js'
import { authorizing, principalFrom } from '../../pipeline/authorize.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Principal } from '../../pipeline/identity.js'
import type { Stage } from '../../pipeline/stage.js'
import type { Verdict } from '../../pipeline/verdict.js'
import { memoryReplayStore } from '../../security/replay/replay-store.js'
import { replayKey } from '../../security/replay/spending.js'
import { toleranceWarnings } from '../../security/replay/tolerance.js'
import { DEFAULT_PARTS } from '../../security/ws-security/parts.js'
import { verifyMessage, type Policy, type Verified } from '../../security/ws-security/receive.js'
import { addTimestamp, DEFAULT_TOLERANCE, requireFresh } from '../../security/ws-security/timestamp.js'
import { unwrap } from '../../security/ws-security/unwrap.js'
import type { Certificate } from '../../security/x509/certificate.js'
import { loadIdentity } from '../../security/x509/pem.js'
import { Trust } from '../../security/x509/trust.js'
import { checkWsSecurityOptions, type WsSecurityOptions } from './options.js'
import { replySealer } from './reply.js'

/** Refuses a tenant that anyone on the way could have changed. Like every refusal here, that one is not sealed. */
function guardingTenant({ signedParts }: Verified, sealReply: Verdict['sealReply']): Verdict {
  let isRefused = false
  return {
    sealReply: sealReply && (reply => (isRefused ? undefined : sealReply(reply))),
    requireSigned(part) {
      if (signedParts.some(signed => nameMatches(signed, part))) return
      isRefused = true
      throw unauthorized(
        `the tenant is read from ${excerpt(formatName(part))}, which is not signed; that needs allowUnsignedTenant: true`
      )
    }
  }
}

export function createWsSecurity<Request>(options: WsSecurityOptions<Request>): Stage {
  checkWsSecurityOptions(options)
  const { require = DEFAULT_PARTS, encryption = 'off', allowLegacy = [], tolerance = DEFAULT_TOLERANCE } = options
  const {
    replayStore = memoryReplayStore(),
    actor,
    allowUnsignedTenant = false,
    signatureConfirmation = false
  } = options
  const trust = new Trust('wsSecurity', options, allowLegacy.includes('sha1'))
  const identity = options.identity && loadIdentity('wsSecurity.identity', options.identity)
  if (encryption !== 'off' && identity!.key.asymmetricKeyType !== 'rsa') {
    throw new TypeError('wsSecurity.identity: expected an RSA key, to decrypt with')
  }
  const policy: Policy = {
    require,
    identity: encryption === 'off' ? undefined : identity,
    mustBeEncrypted: encryption === 'required',
    allowLegacy,
    tolerance,
    actor
  }

  async function principalOf(exchange: Exchange, signer: Certificate): Promise<Principal> {
    if (options.principal === undefined) return { name: signer.name }
    const found = await options.principal(signer.x509, exchange.request as Request)
    if (!found) throw unauthorized(`principal() has not accepted ${signer.label}`)
    return principalFrom('wsSecurity.principal', found)
  }

  async function requireFirstUse(exchange: Exchange, request: Verified): Promise<void> {
    const { signer, signedInfo, timestamp, isTimestampSigned } = request
    // Callbacks have taken time, and the store forgets a message once it is stale.
    requireFresh(timestamp, tolerance)
    const created = isTimestampSigned ? timestamp!.created! : Date.now() / 1000
    if (
      !(await exchange.spentKeys.spend(
        replayStore,
        replayKey('signature', signer.keyId, [signedInfo]),
        created,
        tolerance
      ))
    ) {
      throw unauthorized('the signed message is a replay')
    }
  }

  async function run(exchange: Exchange): Promise<Verdict> {
    const { message } = exchange
    if (message === null || message.version === null) throw unauthorized('the request is not a SOAP message')
    // An outer wsSecurity has taken the header out of the message itself.
    const asSecured = exchange.verdicts.asSecured ?? message.copy()
    const request = await verifyMessage(asSecured, trust, policy, exchange.limits)
    const { signer, content, timestamp } = request
    // Our own certificate may well be from the CA that we trust, and every caller gets messages that it has signed.
    if (request.writtenAs === 'reply' && signer.keyId === identity?.certificate.keyId) {
      throw unauthorized('it is our own reply')
    }
    if (content !== undefined && signer.publicKey.asymmetricKeyType !== 'rsa') {
      throw unauthorized(`the reply could not be encrypted, because ${signer.label} has no RSA key`)
    }
    const principal = await principalOf(exchange, signer)
    await requireFirstUse(exchange, request)

    unwrap(message, content, actor)
    const sealReply =
      identity === undefined
        ? timestamp && addTimestamp
        : replySealer(exchange, request, identity, signatureConfirmation)
    return {
      principal,
      asSecured,
      hasRewritten: true,
      wasEncrypted: content !== undefined,
      ...(allowUnsignedTenant ? { sealReply } : guardingTenant(request, sealReply))
    }
  }

  return {
    name: 'wsSecurity',
    options,
    needs: 'message',
    timeout: options.timeout,
    warnings: toleranceWarnings('wsSecurity', tolerance),
    authorize: authorizing(options.authorize),
    run
  }
}
