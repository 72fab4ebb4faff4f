import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { isPreflight } from '../../lib/features/response-headers/cors.js'

const CONSTRAINT = 'corsPreflight'
/** Keeps the routes out of the API documentation that @fastify/swagger makes. */
const HIDDEN: object = { hide: true }
/** Preflights that no scope has answered, on their way to the app's own routes. */
const passedOn = new WeakSet<IncomingMessage>()
const deferred = new WeakMap<FastifyRequest, number>()

export function answerPreflight(reply: FastifyReply, status: number): void {
  reply.code(status).header('content-length', '0').send()
}

export function deferPreflight(request: FastifyRequest, status: number): void {
  deferred.set(request, status)
}

/** Answers a preflight that no scope has allowed. It is called before any guard runs. */
export function answeredDeferred(request: FastifyRequest, reply: FastifyReply): boolean {
  const status = request.method === 'OPTIONS' ? deferred.get(request) : undefined
  if (status !== undefined) answerPreflight(reply, status)
  return status !== undefined
}

/** A preflight that is left to the app is routed again, since these routes outrank the app's own OPTIONS routes. */
function passOn(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
  if (deferred.has(request)) return done()
  const { raw } = request
  passedOn.add(raw)
  // The app's rewriteUrl is about to run again.
  raw.url = request.originalUrl
  request.server.routing(raw, reply.hijack().raw)
}

/**
 * The root's hooks see a preflight as a request for no route; those of an inner scope need a route to run at all.
 * These routes match only preflights, by a constraint, so they never collide with the app's or a proxy's.
 */
export function addPreflightRoutes(scope: FastifyInstance): void {
  if (!scope.hasConstraintStrategy(CONSTRAINT)) {
    scope.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => new Map() as never,
      deriveConstraint: (request: IncomingMessage) =>
        isPreflight(request.method, request.headers) && !passedOn.has(request) ? 'yes' : undefined
    })
  }

  function add(owner: FastifyInstance, path: string, config?: object): void {
    const route = { method: 'OPTIONS', constraints: { [CONSTRAINT]: 'yes' } } as const
    try {
      owner.route({
        ...route,
        url: path,
        config: { ...config },
        schema: HIDDEN,
        onRequest: passOn,
        handler: (_request, reply) => reply.callNotFound()
      })
    } catch (error) {
      // Another method or scope has brought this one already.
      if ((error as { code?: string }).code !== 'FST_ERR_DUPLICATED_ROUTE') throw error
    }
  }

  // onRoute misses the routes that were declared earlier, so these two stand in for them.
  add(scope, '/*')
  if (scope.prefix !== '') add(scope, '')
  scope.addHook('onRoute', function ({ method, routePath, config }) {
    if (![method].flat().includes('OPTIONS')) add(this, routePath, { responseHeaders: config?.responseHeaders })
  })
}
