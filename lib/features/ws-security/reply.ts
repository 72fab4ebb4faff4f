import type { Exchange } from '../../pipeline/exchange.js'
import type { ReplyFilter } from '../../pipeline/verdict.js'
import { newId, WSSE11 } from '../../security/ws-security/header.js'
import type { Verified } from '../../security/ws-security/receive.js'
import { seal, USUAL_PARTS, type Seal } from '../../security/ws-security/seal.js'
import type { Identity } from '../../security/x509/pem.js'

/** Where several guards have an identity, the reply is sealed once, by the innermost. */
const innermost = new WeakMap<Exchange, Seal>()

/** Answers in the request's own algorithms, since a client that is set to one suite refuses any other. */
export function replySealer(exchange: Exchange, request: Verified, identity: Identity, confirms: boolean): ReplyFilter {
  const { signer, signature, encryption } = request
  const plan: Seal = {
    tokens: confirms
      ? `<SignatureConfirmation xmlns="${WSSE11}" Value="${signature.value.toString('base64')}" wsu:Id="${newId()}"/>`
      : '',
    direction: 'reply',
    signing: {
      identity,
      parts: USUAL_PARTS,
      hash: signature.hash,
      digestHash: signature.references[0].hash,
      keyReference: 'token'
    },
    encryption: encryption && { ...encryption, recipient: signer }
  }
  innermost.set(exchange, plan)
  return reply => {
    if (innermost.get(exchange) !== plan) return
    if (reply.version === null) throw new Error('wsSecurity cannot sign a reply that is not a SOAP envelope')
    seal(reply, plan)
  }
}
