import type { FastifyReply, FastifyRequest } from 'fastify'
import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { SoapFault } from '../../lib/message/faults/fault.js'
import { EMPTY } from '../../lib/message/http/body.js'
import type { HttpHeaders } from '../../lib/message/http/headers.js'
import type { HttpReply, OutgoingReply } from '../../lib/message/http/reply.js'
import { filterReply, wantsReply } from '../../lib/pipeline/filter-reply.js'
import { callerVersion, faultReply } from '../../lib/pipeline/refuse.js'
import { isXmlReply } from '../../lib/message/soap/reply.js'
import { isInstance } from '../../lib/platform/errors/describe.js'
import { findExchange } from './exchange.js'

export function send(reply: FastifyReply, { status, headers, body }: OutgoingReply): void {
  if (reply.sent || reply.raw.headersSent) {
    if (body instanceof Readable) body.destroy()
    return
  }
  // Fastify would give an empty Buffer a Content-Type.
  reply
    .code(status)
    .headers(headers)
    .send(Buffer.isBuffer(body) && body.length === 0 ? undefined : body)
}

function adopt(reply: FastifyReply, { status, headers, body }: HttpReply): HttpReply['body'] {
  for (const name of Object.keys(reply.getHeaders())) reply.removeHeader(name)
  reply.code(status).headers(headers)
  return body
}

function toHttpReply(reply: FastifyReply, payload: unknown): HttpReply {
  if (payload instanceof Response) {
    reply.code(payload.status)
    // fetch() has decoded the body already.
    for (const [name, value] of payload.headers) {
      if (!/^(?:content-encoding|content-length|transfer-encoding)$/.test(name)) reply.header(name, value)
    }
    return toHttpReply(reply, payload.body)
  }
  const body =
    typeof payload === 'string'
      ? Buffer.from(payload)
      : typeof (payload as ReadableStream | null)?.getReader === 'function'
        ? Readable.fromWeb(payload as ReadableStream)
        : (payload ?? EMPTY)
  return { status: reply.statusCode, headers: reply.getHeaders() as HttpHeaders, body: body as HttpReply['body'] }
}

export function noteError(request: FastifyRequest, _reply: FastifyReply, error: Error, done: () => void): void {
  const exchange = findExchange(request)
  if (exchange !== undefined && isInstance(error, SoapFault)) exchange.thrown = error
  else if (exchange !== undefined && exchange.thrown === undefined) exchange.failure ??= error
  done()
}

/**
 * Writes a SoapFault that an app's own route threw, without taking the place of its error handler; then runs the reply
 * filters.
 */
export function finishReply(
  request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: (error: Error | null, payload?: unknown) => void
): void {
  const exchange = findExchange(request)
  if (exchange === undefined) return done(null, payload)
  const { thrown } = exchange
  if (thrown instanceof SoapFault) {
    exchange.thrown = undefined
    const version = callerVersion(exchange)
    if (version !== null && !isXmlReply(reply.getHeaders() as HttpHeaders)) {
      const fault = faultReply(exchange, thrown, version)
      reply.code(fault.status).removeHeader('content-length').headers(fault.headers)
      payload = fault.body
    }
  }
  if (exchange.replyFilters.length === 0) return done(null, payload)
  const contentType =
    payload instanceof Response ? payload.headers.get('content-type') : reply.getHeader('content-type')
  if (!wantsReply(exchange, { 'content-type': contentType?.toString() })) return done(null, payload)
  filterReply(exchange, toHttpReply(reply, payload)).then(filtered => done(null, adopt(reply, filtered)), done)
}
