import type { Readable } from 'node:stream'
import { refusal } from '../message/faults/refusals.js'
import { collect } from '../message/http/body.js'
import { Holding, noRoom } from '../message/http/byte-share.js'
import { headerText, type HttpHeaders } from '../message/http/headers.js'
import { inflate } from '../message/http/inflate.js'
import { charsetOf, formatMediaType, parseMediaType } from '../message/http/media-type.js'
import type { HttpReply } from '../message/http/reply.js'
import type { Message } from '../message/soap/message.js'
import { isBlank, isXmlReply, readReply, replyOf, REPLY_LIMITS } from '../message/soap/reply.js'
import { decodeLoosely } from '../message/xml/charset.js'
import type { Exchange } from './exchange.js'
import { faultReply, toFault } from './refuse.js'

const isSealed = (exchange: Exchange): boolean => exchange.replyFilters.some(filter => exchange.isSealer(filter))

const inflated = (headers: HttpHeaders, body: Buffer): Buffer =>
  inflate(body, headerText(headers, 'content-encoding'), REPLY_LIMITS.bodyLimit)

export function wantsReply(exchange: Exchange, headers: HttpHeaders): boolean {
  return exchange.replyFilters.length > 0 && (isXmlReply(headers) || isSealed(exchange))
}

/** Old servers send envelopes as text/html, or with no type. Such a reply must not leave unsigned and in the clear. */
function labelledAsXml(headers: HttpHeaders, body: Buffer): HttpHeaders {
  if (isXmlReply(headers)) return headers
  const mediaType = parseMediaType(headerText(headers, 'content-type'))
  const start = decodeLoosely(inflated(headers, body).subarray(0, 8192), charsetOf(mediaType))
  if (!/^\s*</.test(start) || !/<(?:[^\s<>:]+:)?Envelope\s/.test(start)) return headers
  return { ...headers, 'content-type': formatMediaType({ ...mediaType, type: 'text/xml' }, {}) }
}

/** Only an envelope can be encrypted, and even an error page may quote the request. */
function requireNothingInClear({ stages, verdicts, route }: Exchange, headers: HttpHeaders, body: Buffer): void {
  // A route of the app's that answers in JSON means to.
  if (route === undefined && parseMediaType(headerText(headers, 'content-type')).type === 'application/json') return
  if (stages.some(stage => verdicts.of(stage)?.wasEncrypted === true) && !isBlank(inflated(headers, body))) {
    throw new Error('The reply to an encrypted request is not XML, so it cannot be encrypted')
  }
}

function collectCounted(exchange: Exchange, body: Readable): Promise<Buffer> {
  const holding = new Holding(exchange)
  return collect(body, REPLY_LIMITS.bodyLimit, (_, length) => {
    if (!holding.growTo(length)) throw noRoom()
  })
}

/** Passes a reply through the exchange's filters. If one throws, those outside it see the fault. */
export async function filterReply(exchange: Exchange, reply: HttpReply): Promise<HttpReply> {
  const filters = exchange.replyFilters.splice(0).reverse()
  const faultFor = (error: unknown): Message => {
    const { status, headers, body } = faultReply(exchange, toFault(error), exchange.version ?? '1.1')
    return Object.assign(readReply(status, headers, body)!, { httpHeaders: reply.headers })
  }

  let message: Message
  let body: Buffer | undefined
  let original: Buffer | undefined
  try {
    body = Buffer.isBuffer(reply.body) ? reply.body : await collectCounted(exchange, reply.body)
    const read = readReply(reply.status, labelledAsXml(reply.headers, body), body)
    if (read === null) {
      requireNothingInClear(exchange, reply.headers, body)
      return { ...reply, body }
    }
    message = read
    original = read.bytes
  } catch (cause) {
    message = faultFor(refusal('BadGateway', 'The reply could not be read', { cause }))
  }

  for (const filter of filters) {
    const wasFault = message.isFault
    try {
      message.operation = exchange.parsed?.operation ?? null
      await filter(message)
      // An encrypted fault no longer looks like one.
      if (message.isFault !== wasFault && !exchange.isSealer(filter)) message.status = wasFault ? 200 : 500
    } catch (error) {
      message = faultFor(error)
    }
  }
  return message.bytes === original ? { ...reply, body: body! } : replyOf(message)
}
