// Runs stages in their fixed order, whatever order their plugins were registered in.
import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest, RequestPayload } from 'fastify'
import type { Exchange } from '../../lib/pipeline/exchange.js'
import { refuse } from '../../lib/pipeline/refuse.js'
import { runStages } from '../../lib/pipeline/run.js'
import { parentScope } from '../../lib/platform/internals/frameworks.js'
import { stagesOf } from './app.js'
import { DeferredBody } from './deferred-body.js'
import { exchangeOf, findExchange, type FastifyExchange } from './exchange.js'
import { answeredDeferred } from './preflight.js'
import { send } from './replies.js'

type Done = (error?: Error | null, payload?: RequestPayload) => void

function copyOfBody(exchange: Exchange): Readable | undefined {
  const { sharesBody, wire, parsed, upload } = exchange
  if (upload !== undefined) return new DeferredBody(exchange)
  return sharesBody || wire === undefined ? undefined : Readable.from([parsed?.bytes ?? wire], { objectMode: false })
}

function runWaiting(exchange: FastifyExchange, payload: RequestPayload, done: Done): void {
  // A hook that calls reply.callNotFound() and then returns sends one request down two paths. The second ends here.
  if (exchange.isHeld) return
  const waiting = exchange.takeWaiting()
  if (waiting.length === 0) return done()
  exchange.isHeld = true
  exchange.source = payload
  // A hook that is already listening would get the bytes twice if they were put back, so what follows gets a copy.
  if (exchange.wire === undefined && exchange.hasBody) exchange.sharesBody = payload.listenerCount('data') === 0
  runStages(exchange, waiting, failure => {
    if (failure === undefined) {
      exchange.isHeld = false
      return done(null, copyOfBody(exchange))
    }
    const refusal = refuse(exchange, failure.error)
    if (refusal instanceof Error) done(refusal)
    else send(exchange.reply, refusal)
  })
}

/** The preParsing hook. Each plugin's onRequest hook has only enlisted its stage, which leaves scope to Fastify. */
export function runEnlisted(request: FastifyRequest, reply: FastifyReply, payload: RequestPayload, done: Done): void {
  const exchange = findExchange(request)
  if (exchange === undefined) done()
  else if (!answeredDeferred(request, reply)) runWaiting(exchange, payload, done)
}

/** A preHandler hook. `reply.callNotFound()` goes straight to these, past whatever hooks had yet to run. */
export function runForNotFound(request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void): void {
  if (!request.is404) return done()
  const exchange = exchangeOf(request, reply)
  // The app's error handler may answer a refusal with its 404.
  if (exchange.verdicts.firstRefusal !== undefined) return done()
  for (let scope: typeof request.server | undefined = request.server; scope; scope = parentScope(scope)) {
    for (const stage of stagesOf(scope)) exchange.offer(stage)
  }
  if (!answeredDeferred(request, reply)) runWaiting(exchange, request.raw, error => done(error ?? undefined))
}
