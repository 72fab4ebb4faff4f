// Runs stages as Express middleware, in the order they are mounted.
import type { NextFunction, Request, RequestHandler, Response } from 'express'
import type { Page } from '../../lib/contract/page/page.js'
import type { HttpError } from '../../lib/message/faults/refusals.js'
import { EMPTY } from '../../lib/message/http/body.js'
import { notXml } from '../../lib/pipeline/dispatch.js'
import { runMounted } from '../../lib/pipeline/run.js'
import { MEMBER_OF, type Responder, type Stage } from '../../lib/pipeline/stage.js'
import { asksForContract, asksForPage } from '../features.js'
import { decorate, exchangeOf, type ExpressExchange } from './exchange.js'
import { foreseeUpload, noteMiddleware } from './foresee-upload.js'
import { consoleLogger } from './logger.js'
import { foreseeable, guards, lookAhead } from './look-ahead.js'
import { insteadOfNotFound } from './not-found.js'
import { PathPattern } from './paths.js'
import { holdReply, send, sendRefusal, sendWhenReady } from './replies.js'

export interface Middleware extends RequestHandler {
  /** Resolves once start-up work is done, and rejects if it failed. Requests wait for it in any case. */
  ready: () => Promise<void>
  /** Waits for work in flight, then releases connections, caches and queues. */
  close: () => Promise<void>
}

/** The HTTP headers that the kit's middleware read. Middleware has no app to keep them on until a request comes. */
export const kitHeaders = new Set<string>()

/** Likewise the names of their credentials, which the log must mask even if a request never reaches its guard. */
const kitSecrets = new Set<string>()

/** Likewise the paths that have `assumeXml`, whose guards run before it is known who will answer. */
const assumingXml = new Set<PathPattern>()

export function withLifecycle(
  handler: RequestHandler,
  { ready, close, warnings = [] }: Pick<Stage, 'ready' | 'close' | 'warnings'>
): Middleware {
  for (const warning of warnings) consoleLogger().warn({}, warning)
  // A failure surfaces through ready() and through each request.
  ready?.catch(() => {})
  return Object.assign(handler, { ready: async () => await ready, close: async () => await close?.() })
}

export function runStage(exchange: ExpressExchange, stage: Stage, next: NextFunction, proceed: () => void): void {
  if (!exchange.stages.includes(stage)) decorate(exchange, MEMBER_OF[stage.name])
  runMounted(exchange, stage, failure => {
    holdReply(exchange)
    if (failure === undefined) proceed()
    else sendRefusal(exchange, failure.error, next)
  })
}

/** A compressed body that nothing has parsed is left to the app's own parser. */
function offerBody(exchange: ExpressExchange): void {
  if (exchange.upload !== undefined) return
  const isPlain = exchange.wire !== undefined && exchange.headers['content-encoding'] === undefined
  if (exchange.parsed !== null || (isPlain && exchange.mayBeXml && !exchange.isUntyped)) {
    exchange.request.body = exchange.body
  }
}

function mayBeAssumedXml({ request, isUntyped }: ExpressExchange): boolean {
  return request.method === 'POST' && isUntyped && [...assumingXml].some(pattern => pattern.mayMatch(request))
}

export function stageMiddleware(stage: Stage): Middleware {
  for (const name of stage.requestHeaders ?? []) kitHeaders.add(name)
  for (const name of stage.secrets ?? []) kitSecrets.add(name)
  const guard: RequestHandler = (request, response, next) => {
    const exchange = exchangeOf(request, response)
    if (foreseeable.size > 0) lookAhead(guard, exchange)
    foreseeUpload(guard, exchange)
    if (stage.name === 'messageLog') exchange.secrets.push(...kitSecrets)
    if (assumingXml.size > 0 && exchange.stages.length === 0 && mayBeAssumedXml(exchange)) {
      exchange.assumesXml = 'if it parses'
    }
    runStage(exchange, stage, next, () => {
      if (request.body === undefined || Buffer.isBuffer(request.body)) offerBody(exchange)
      next()
    })
  }
  guards.add(guard)
  noteMiddleware(guard, stage)
  return withLifecycle(guard, stage)
}

/** Why a service or router must not answer, whatever its own stage would say. */
function objection(exchange: ExpressExchange, stage: Stage): { error: unknown } | undefined {
  // An error handler may let a refused caller on to the app's own routes, but not to these.
  const { firstRefusal } = exchange.verdicts
  if (firstRefusal !== undefined || exchange.method !== 'POST' || !exchange.isUntyped) return firstRefusal
  // The guards must have taken the body for what this stage takes it for. A rewritten URL can mislead them.
  const isAgreed =
    stage.options.assumeXml === true
      ? exchange.assumesXml !== 'no' || !exchange.stages.some(earlier => earlier.needs === 'message')
      : exchange.assumesXml === 'no'
  return isAgreed ? undefined : { error: notXml() }
}

/** The app's own routes come first, wherever they are mounted. */
function offerPage(page: Page, exchange: ExpressExchange): void {
  if (exchange.verdicts.firstRefusal !== undefined) return
  const { request, reply, origin, path, url, log } = exchange
  // The request has left the stack by then, so there is no error handler to turn to.
  const fail = (error: unknown): void =>
    send(reply, { status: (error as Partial<HttpError>).statusCode ?? 500, headers: {}, body: EMPTY })
  insteadOfNotFound(request, reply, page.yieldsToCatchAll, () =>
    sendWhenReady(exchange, page.render({ origin, path, url, log }), fail)
  )
}

export function responderMiddleware(responder: Responder, path: string, subPaths = false): Middleware {
  const { stage, describe, page } = responder
  const pattern = new PathPattern(path, subPaths)
  if (stage.options.assumeXml === true) assumingXml.add(pattern)

  function handle(request: Request, response: Response, next: NextFunction): void {
    const isGet = request.method === 'GET' || request.method === 'HEAD'
    if (isGet && page !== undefined && pattern.match(request) !== null && asksForPage(request.url, request.headers)) {
      offerPage(page, exchangeOf(request, response))
    }
    const isDescribing = isGet && describe !== undefined && asksForContract(request.url)
    const match = isDescribing || request.method === 'POST' ? pattern.match(request) : null
    if (match === null) return next()
    Object.assign(request.params, match.groups)

    const exchange = exchangeOf(request, response)
    // The guards may have expected a JSON gateway further on.
    exchange.writeRefusal = undefined
    const refused = objection(exchange, stage)
    if (refused !== undefined) return sendRefusal(exchange, refused.error, next)
    const answer = (): void =>
      sendWhenReady(exchange, isDescribing ? describe(exchange) : responder.respond(exchange), next)
    if (isDescribing) answer()
    else runStage(exchange, stage, next, answer)
  }

  async function close(): Promise<void> {
    assumingXml.delete(pattern)
    await stage.close?.()
  }

  noteMiddleware(handle, stage, pattern)
  return withLifecycle(handle, { ...stage, close })
}
