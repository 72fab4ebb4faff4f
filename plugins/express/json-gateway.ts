import type { NextFunction, Request, Response } from 'express'
import { parseJson } from '../../lib/features/json-gateway/body.js'
import type { JsonGatewayOptions } from '../../lib/features/json-gateway/options.js'
import { refusalReply } from '../../lib/features/json-gateway/problem.js'
import type { HttpReply } from '../../lib/message/http/reply.js'
import { loadJsonGateway } from '../features.js'
import { exchangeOf, type ExpressExchange } from './exchange.js'
import { foreseeable } from './look-ahead.js'
import { runStage, withLifecycle, type Middleware } from './middleware.js'
import { PathPattern } from './paths.js'
import { sendRefusal, sendWhenReady } from './replies.js'

export type { JsonGatewayOptions }

/** The last segment of a path, under a name that no parameter of the app's has. */
const LAST = '__last'

function decoded(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment)
  } catch {
    return undefined
  }
}

/** Many apps have express.json() ahead of everything. */
function wasParsed({ request, wire }: ExpressExchange): boolean {
  return wire === undefined && request.readableDidRead && request.body !== undefined
}

function jsonOf(exchange: ExpressExchange): unknown {
  const body: unknown = exchange.wire === undefined ? exchange.request.body : exchange.inflated
  return Buffer.isBuffer(body) ? parseJson(body) : body
}

/**
 * Serves a SOAP backend's operations as JSON, with an OpenAPI document.
 *
 * @example
 * app.use(jsonGateway({ path: '/api', wsdl: './calculator.wsdl', endpoint: 'http://127.0.0.1:9001/calculator' }))
 */
export function jsonGateway(options: JsonGatewayOptions): Middleware {
  const { DOCUMENT, JsonGateway } = loadJsonGateway()
  const gateway = new JsonGateway(options)
  const pattern = new PathPattern(`${gateway.path}/:${LAST}`, false)

  /** An operation's name is matched exactly, whatever the app says of letter case, as two may differ only in that. */
  function take(request: Request, path: string): { operation: string | undefined; params: object } | undefined {
    const { [LAST]: last, ...params } = pattern.match(request, path)?.groups ?? {}
    const name = last === undefined ? undefined : decoded(last)
    if (request.method === 'POST') return gateway.operations.has(name!) ? { operation: name, params } : undefined
    return name === DOCUMENT && /^(?:GET|HEAD)$/.test(request.method) ? { operation: undefined, params } : undefined
  }

  function handle(request: Request, response: Response, next: NextFunction): void {
    const taken = take(request, request.path)
    if (taken === undefined) return next()
    const { operation, params } = taken
    Object.assign(request.params, params)
    const exchange = exchangeOf(request, response)
    exchange.writeRefusal = refusalReply
    // An error handler may let a refused caller on to the app's own routes, but not to these.
    const { firstRefusal } = exchange.verdicts
    if (firstRefusal !== undefined) return sendRefusal(exchange, firstRefusal.error, next)

    const respond = async (): Promise<HttpReply> =>
      operation === undefined ? gateway.describe(exchange) : gateway.call(exchange, operation, jsonOf(exchange))
    const answer = (): void => sendWhenReady(exchange, respond(), next)
    if (operation === undefined) answer()
    else runStage(exchange, gateway.stageFor(operation, !wasParsed(exchange)), next, answer)
  }

  foreseeable.set(handle, { take, mayTake: request => pattern.mayMatch(request), writeRefusal: refusalReply })
  async function close(): Promise<void> {
    foreseeable.delete(handle)
    await gateway.stage.close!()
  }
  return withLifecycle(handle, { ...gateway.stage, close })
}
