// Gives XML bodies to routes of an app that has no parser for them.
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { finished, type Readable } from 'node:stream'
import { toHttpError } from '../../lib/message/faults/refusals.js'
import { lingerAfterRefusal } from '../../lib/platform/internals/linger.js'
import { childScopes, hasCatchAllParser } from '../../lib/platform/internals/frameworks.js'
import { toFault } from '../../lib/pipeline/refuse.js'
import { DeferredBody } from './deferred-body.js'
import { fastifyErrors } from './errors.js'
import { findExchange } from './exchange.js'

type Done = (error: Error | null, body?: unknown) => void

/**
 * Others may be listening to the stream, as fastify-raw-body does, and must have seen it end before the handler runs.
 */
function drain(payload: Readable, done: () => void): void {
  if (payload.listenerCount('data') > 0) finished(payload, () => done())
  else done()
  payload.resume()
}

/** A service or router refuses other types itself. */
export function parseForResponder(request: FastifyRequest, payload: Readable, done: Done): void {
  const exchange = findExchange(request)!
  if (exchange.upload === undefined) return drain(payload, () => done(null, request.soap?.bytes))
  if (payload instanceof DeferredBody && payload.readableFlowing === null) return done(null)
  exchange.readRest().then(() => parseForResponder(request, payload, done), done)
}

function parse(request: FastifyRequest, payload: Readable, done: Done): void {
  const exchange = findExchange(request)
  // What Fastify does when it has no parser.
  if (exchange?.mayBeXml !== true) {
    return done(request.is404 ? null : new (fastifyErrors().FST_ERR_CTP_INVALID_MEDIA_TYPE)())
  }

  const fail = (error: unknown): void => {
    lingerAfterRefusal(request.raw)
    done(toHttpError((exchange.thrown = toFault(error))))
  }
  const finish = (failure: Error | null): void => {
    if (failure !== null) return fail(failure)
    let body: Buffer
    try {
      body = exchange.body
    } catch (error) {
      return fail(error)
    }
    drain(payload, () => done(null, body))
  }
  if (exchange.wire !== undefined) return finish(null)
  exchange.source = payload
  exchange.sharesBody = false
  exchange.readWire(finish)
}

/**
 * The parser is a catch-all, so that every parser of the app's, earlier or later, takes precedence. Fastify has no
 * public way to ask whether there is a catch-all already, or to reach the scopes that were created before this plugin.
 */
export function addFallbackParser(fastify: FastifyInstance): void {
  if (!hasCatchAllParser(fastify)) fastify.addContentTypeParser('*', parse)
  childScopes(fastify).forEach(addFallbackParser)
}
