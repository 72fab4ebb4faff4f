import type { ServerResponse } from 'node:http'
import { pipeline, Readable } from 'node:stream'
import type { NextFunction } from 'express'
import { Chunks } from '../../lib/message/http/body.js'
import type { HttpHeaders } from '../../lib/message/http/headers.js'
import type { OutgoingReply } from '../../lib/message/http/reply.js'
import { toBuffer } from '../../lib/message/http/response.js'
import { toArray } from '../../lib/platform/options/check.js'
import type { Exchange } from '../../lib/pipeline/exchange.js'
import { filterReply, wantsReply } from '../../lib/pipeline/filter-reply.js'
import { refuse } from '../../lib/pipeline/refuse.js'
import { REPLY_LIMITS } from '../../lib/message/soap/reply.js'

export function send(response: ServerResponse, { status, headers, body }: OutgoingReply): void {
  if (response.headersSent) {
    if (body instanceof Readable) body.destroy()
    return
  }
  response.statusCode = status
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined) {
      response.setHeader(
        name,
        name === 'set-cookie' ? [...toArray(response.getHeader(name)).map(String), ...toArray(value)] : value
      )
    }
  }
  if (body instanceof Readable) return void pipeline(body, response, () => {})
  if (status !== 204 && status !== 304) response.setHeader('content-length', Buffer.byteLength(body))
  writeHeadEarly(response)
  response.end(body)
}

/** Node garbles a Content-Disposition that is not ASCII if end() has to write the head, as it knows the length then. */
function writeHeadEarly(response: ServerResponse): void {
  if (response.hasHeader('content-disposition')) response.writeHead(response.statusCode)
}

export function sendRefusal(exchange: Exchange, error: unknown, next: NextFunction): void {
  const refused = refuse(exchange, error)
  if (refused instanceof Error) next(refused)
  else send(exchange.response, refused)
}

export function sendWhenReady(exchange: Exchange, pending: Promise<OutgoingReply>, next: NextFunction): void {
  pending
    .then(reply => send(exchange.response, reply))
    .catch((error: unknown) => sendRefusal(exchange, error, next))
    .catch(next)
}

const held = new WeakSet<Exchange>()

/** Express has no hook between a handler and the socket, so an XML reply is held back here for the reply filters. */
export function holdReply(exchange: Exchange): void {
  if (exchange.replyFilters.length === 0 || held.has(exchange)) return
  held.add(exchange)
  const { response } = exchange
  type Method = (...args: unknown[]) => unknown
  const methods = response as unknown as Record<'writeHead' | 'write' | 'end', Method>
  const { writeHead, write, end } = methods
  const chunks = new Chunks()
  let state: 'undecided' | 'holding' | 'filtering' | 'passing' = 'undecided'
  const passes = (): boolean => {
    if (state === 'undecided') {
      state = wantsReply(exchange, response.getHeaders() as HttpHeaders) ? 'holding' : 'passing'
    }
    return state === 'passing'
  }

  const heldWriteHead: Method = (status, ...rest) => {
    if (state === 'passing') return writeHead.call(response, status, ...rest)
    const headers = rest.find(argument => typeof argument === 'object') ?? {}
    const flat = Array.isArray(headers)
      ? (headers.flat(Array.isArray(headers[0]) ? 1 : 0) as string[])
      : (Object.entries(headers).flat() as string[])
    for (let i = 0; i < flat.length; i += 2) response.removeHeader(flat[i])
    for (let i = 0; i < flat.length; i += 2) response.appendHeader(flat[i], flat[i + 1])
    response.statusCode = status as number
    return passes() ? writeHead.call(response, status) : response
  }
  const heldWrite: Method = (...args) => {
    if (passes()) return write.apply(response, args)
    chunks.add(toBuffer(args[0], args[1]))
    if (chunks.length > REPLY_LIMITS.bodyLimit) response.destroy(new Error('The reply is too large to inspect'))
    const callback = args.find(argument => typeof argument === 'function')
    if (callback !== undefined) process.nextTick(callback)
    return true
  }
  const heldEnd: Method = (...args) => {
    if (passes()) return end.apply(response, args)
    if (state === 'filtering') return response
    state = 'filtering'
    chunks.add(toBuffer(args[0], args[1]))
    const callback = args.find(argument => typeof argument === 'function')
    if (callback !== undefined) response.once('finish', callback as () => void)
    filterReply(exchange, {
      status: response.statusCode,
      headers: { ...(response.getHeaders() as HttpHeaders) },
      body: chunks.join()
    })
      .then(reply => {
        state = 'passing'
        for (const name of response.getHeaderNames()) response.removeHeader(name)
        response.statusCode = reply.status
        for (const [name, value] of Object.entries(reply.headers)) {
          if (value !== undefined && name !== 'transfer-encoding') response.setHeader(name, value)
        }
        response.setHeader('content-length', (reply.body as Buffer).length)
        writeHeadEarly(response)
        // Not response.end(): middleware mounted later has wrapped that, and has seen this reply end already.
        end.call(response, reply.body)
      })
      .catch((error: Error) => response.destroy(error))
    return response
  }
  Object.assign(methods, { writeHead: heldWriteHead, write: heldWrite, end: heldEnd })
}
