import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { isThenable } from '../lib/platform/awaitable.js'
import {
  ResponseHeaders,
  type Preflight,
  type ResponseHeadersOptions
} from '../lib/features/response-headers/response-headers.js'
import { kitHeadersOf, logOf, ownOptions, rootOf } from './fastify/app.js'
import './fastify/augment.js'
import { addPreflightRoutes, answeredDeferred, answerPreflight, deferPreflight } from './fastify/preflight.js'

export type { ResponseHeadersOptions }

function addHooks(fastify: FastifyInstance, headers: ResponseHeaders): void {
  const kApplied = Symbol('fastify-soap-kit.responseHeaders')
  type Marked = FastifyRequest & { [kApplied]?: true }

  function apply(
    request: Marked,
    reply: FastifyReply,
    next: (preflight?: Preflight) => void,
    fail: (error: Error) => void
  ): void {
    request[kApplied] = true
    const outcome =
      request.routeOptions.config?.responseHeaders === false ? undefined : headers.apply(request.raw, reply.raw)
    if (isThenable(outcome)) outcome.then(next, fail)
    else next(outcome)
  }

  fastify.addHook('onRequest', (request, reply, done) =>
    apply(
      request,
      reply,
      preflight => {
        if (preflight === undefined) return done()
        // An allowed preflight is answered at once, ahead of the app's own guards. Another waits: an inner scope may
        // allow it.
        if (preflight.isAllowed) return answerPreflight(reply, preflight.status)
        deferPreflight(request, preflight.status)
        done()
      },
      done
    )
  )
  if (headers.cors !== undefined) {
    fastify.addHook('preParsing', (request, reply, _payload, done) => void (answeredDeferred(request, reply) || done()))
  }
  // A hook ahead of ours may have answered the request.
  fastify.addHook('onSend', (request: Marked, reply, _payload, done) =>
    request[kApplied]
      ? done()
      : apply(
          request,
          reply,
          () => done(),
          () => done()
        )
  )
}

/**
 * Puts CORS, frame and fixed headers on every reply, and answers preflights.
 *
 * @example
 * await app.register(responseHeaders, { cors: { origin: ['https://portal.example'] } })
 */
export const responseHeaders: FastifyPluginAsync<ResponseHeadersOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, options: ResponseHeadersOptions) => {
    const headers = new ResponseHeaders(ownOptions('responseHeaders', options), kitHeadersOf(fastify))
    for (const warning of headers.warnings) logOf(fastify).warn({}, warning)
    addHooks(fastify, headers)
    if (headers.cors !== undefined && rootOf(fastify) !== fastify) addPreflightRoutes(fastify)
  },
  { fastify: '5.x', name: 'fastify-soap-kit/responseHeaders' }
)

export default responseHeaders
