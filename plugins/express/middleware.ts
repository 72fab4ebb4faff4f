// Runs stages as Express middleware, in the order they are mounted.
import type { NextFunction, Request, RequestHandler, Response } from 'express'
import { recheckBefore, runStages } from '../../lib/pipeline/run.js'
import { MEMBER_OF, type Responder, type Stage } from '../../lib/pipeline/stage.js'
import { asksForContract } from '../../lib/contract/wsdl/publish.js'
import { decorate, exchangeOf, type ExpressExchange } from './exchange.js'
import { holdReply, send, sendRefusal } from './replies.js'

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

export function withLifecycle(handler: RequestHandler, stage?: Stage): Middleware {
  // A failure surfaces through ready() and through each request.
  stage?.ready?.catch(() => {})
  return Object.assign(handler, { ready: async () => await stage?.ready, close: async () => await stage?.close?.() })
}

function runStage(exchange: ExpressExchange, stage: Stage, next: NextFunction, proceed: () => void): void {
  // Mounted twice on one request's way, a signature check would take the second pass for a replay.
  if (exchange.stages.includes(stage)) return proceed()
  decorate(exchange, MEMBER_OF[stage.name])
  // A guard mounted earlier decided without knowing the signer, principal or operation that this stage brings.
  const changesGrounds = stage.dispatches === true || stage.name === 'hmacAuth' || stage.name === 'soapAuth'
  const confirmation: Stage = { name: stage.name, options: {}, run: () => recheckBefore(exchange, stage) }
  const needsConfirmation = changesGrounds && exchange.stages.some(earlier => earlier.recheck !== undefined)
  try {
    exchange.enlist(stage)
  } catch (error) {
    return sendRefusal(exchange, error, next)
  }
  runStages(exchange, needsConfirmation ? [stage, confirmation] : [stage], failure => {
    holdReply(exchange)
    if (failure === undefined) proceed()
    else sendRefusal(exchange, failure.error, next)
  })
}

/** A compressed body that nothing has parsed is left to the app's own parser. */
function offerBody(exchange: ExpressExchange): void {
  const isPlain = exchange.wire !== undefined && exchange.headers['content-encoding'] === undefined
  if (exchange.parsed !== null || (isPlain && exchange.mayBeXml)) exchange.request.body = exchange.body
}

export function stageMiddleware(stage: Stage): Middleware {
  for (const name of stage.requestHeaders ?? []) kitHeaders.add(name)
  for (const name of stage.secrets ?? []) kitSecrets.add(name)
  return withLifecycle((request, response, next) => {
    const exchange = exchangeOf(request, response)
    if (stage.name === 'messageLog') exchange.secrets.push(...kitSecrets)
    runStage(exchange, stage, next, () => {
      if (request.body === undefined || Buffer.isBuffer(request.body)) offerBody(exchange)
      next()
    })
  }, stage)
}

/** A path as Fastify writes them: `:name` is one segment, and a final `*` is the rest. */
function pathPattern(path: string, subPaths: boolean): RegExp {
  const source = path
    .replace(/\/$/, '')
    .replace(/:(\w+)|\*$|[^\w/-]/g, (token, name?: string) =>
      name !== undefined ? `(?<${name}>[^/]+)` : token === '*' ? '.*' : `\\${token}`
    )
  return new RegExp(`^${source}${subPaths ? '(?:/.*)?' : '/?'}$`)
}

export function responderMiddleware(responder: Responder, path: string, subPaths = false): Middleware {
  const { stage, describe } = responder
  const pattern = pathPattern(path, subPaths)
  return withLifecycle((request: Request, response: Response, next) => {
    const isDescribing =
      describe !== undefined && (request.method === 'GET' || request.method === 'HEAD') && asksForContract(request.url)
    const match = isDescribing || request.method === 'POST' ? pattern.exec(request.path) : null
    if (match === null) return next()
    Object.assign(request.params, match.groups)

    const exchange = exchangeOf(request, response)
    const answer = (): void =>
      void (isDescribing ? describe(exchange) : responder.respond(exchange))
        .then(reply => send(response, reply))
        .catch((error: unknown) => sendRefusal(exchange, error, next))
        .catch(next)
    if (isDescribing) answer()
    else runStage(exchange, stage, next, answer)
  }, stage)
}
