// Gives XML bodies to routes of an app that has no parser for them.
import { errorCodes, type FastifyInstance, type FastifyRequest } from 'fastify'
import type { Readable } from 'node:stream'
import { toHttpError } from '../../lib/errors/refusals.js'
import { toFault } from '../../lib/pipeline/refuse.js'
import { findExchange } from './exchange.js'

function parse (request: FastifyRequest, payload: Readable, done: (error: Error | null, body?: unknown) => void): void {
  const exchange = findExchange(request)
  // What Fastify does when it has no parser.
  if (exchange?.mayBeXml !== true) return done(request.is404 ? null : new errorCodes.FST_ERR_CTP_INVALID_MEDIA_TYPE())

  const finish = (failure: unknown): void => {
    let body: Buffer | undefined
    try {
      if (failure === null) body = exchange.body
    } catch (error) {
      failure = error
    }
    // Others may be listening to the stream, as fastify-raw-body does, and must have seen it end before the handler runs.
    const report = (): void => body === undefined ? done(toHttpError(exchange.thrown = toFault(failure))) : done(null, body)
    if (body === undefined || payload.readableEnded || payload.destroyed) return report()
    payload.once('end', report).resume()
  }
  if (exchange.wire !== undefined) return finish(null)
  exchange.source = payload
  exchange.readWire(finish)
}

function internal<T> (fastify: FastifyInstance, description: string): T | undefined {
  const symbol = Object.getOwnPropertySymbols(fastify).find(candidate => candidate.description === description)
  return symbol && (fastify as unknown as Record<symbol, T>)[symbol]
}

/**
 * The parser is a catch-all, so that every parser of the app's, earlier or later, takes precedence. Fastify has no
 * public way to ask whether there is a catch-all already, or to reach the scopes that were created before this plugin.
 */
export function addFallbackParser (fastify: FastifyInstance): void {
  const parsers = internal<{ customParsers?: Map<string, unknown> }>(fastify, 'fastify.contentTypeParser')?.customParsers
  if (parsers === undefined) throw new Error(`fastify-soap-kit does not know the content type parsers of Fastify ${fastify.version}`)
  if (!parsers.has('')) fastify.addContentTypeParser('*', parse)
  internal<FastifyInstance[]>(fastify, 'fastify.children')?.forEach(addFallbackParser)
}
