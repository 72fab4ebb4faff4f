// Gives a service or a router its routes.
import type {
  FastifyContextConfig,
  FastifyError,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  RegisterOptions
} from 'fastify'
import { EndpointError } from '../../lib/platform/errors/endpoint-error.js'
import { SoapFault } from '../../lib/message/faults/fault.js'
import { refusal } from '../../lib/message/faults/refusals.js'
import type { OutgoingReply } from '../../lib/message/http/reply.js'
import { anyObject, checkValue } from '../../lib/platform/options/check.js'
import { callerVersion, refuse } from '../../lib/pipeline/refuse.js'
import type { Responder } from '../../lib/pipeline/stage.js'
import { asksForContract, asksForPage } from '../features.js'
import { parseForResponder } from './body-parser.js'
import { addContractRoute } from './contract-routes.js'
import { exchangeOf, type FastifyExchange } from './exchange.js'
import { installHooks } from './install.js'
import { send } from './replies.js'

export interface RouteOptions {
  /** The routes' `config`, as in `{ hmacAuth: false }`. */
  config?: FastifyContextConfig
  /** Added to `config` for `GET ?wsdl` and for the page that a browser gets. */
  wsdlConfig?: FastifyContextConfig
}

function sendRefusal(exchange: FastifyExchange, error: unknown): void {
  const { reply } = exchange
  try {
    const refused = refuse(exchange, error)
    if (refused instanceof Error) reply.send(refused)
    else send(reply, refused)
  } catch (worse) {
    reply.raw.destroy(worse as Error)
  }
}

function sendAnswer(exchange: FastifyExchange, answer: OutgoingReply): void {
  try {
    send(exchange.reply, answer)
  } catch (error) {
    sendRefusal(exchange, error)
  }
}

export function answering(
  respond: (exchange: FastifyExchange) => Promise<OutgoingReply>
): (request: FastifyRequest, reply: FastifyReply) => void {
  return (request, reply) => {
    const exchange = exchangeOf(request, reply)
    respond(exchange).then(
      answer => sendAnswer(exchange, answer),
      (error: unknown) => sendRefusal(exchange, error)
    )
  }
}

/** Errors of the app's own hooks, such as a rate limit's, reach a SOAP caller as faults too. */
export function errorHandler(error: FastifyError, request: FastifyRequest, reply: FastifyReply): void {
  const exchange = exchangeOf(request, reply)
  const isOurs = error instanceof SoapFault || error instanceof EndpointError
  if (!isOurs && exchange.writeRefusal === undefined && callerVersion(exchange) === null) throw error
  exchange.thrown = undefined
  // A streamed reply that broke before its first byte has left its headers behind.
  reply.removeHeader('content-encoding').removeHeader('content-length')
  const status = error.statusCode ?? reply.statusCode
  const isRefusal = !isOurs && status >= 400 && status < 500
  const refused = refuse(
    exchange,
    isRefusal ? new SoapFault({ code: 'Sender', subcode: 'Refused', reason: String(error.message), status }) : error
  )
  if (refused instanceof Error) throw refused
  send(reply, refused)
}

function answerGet({ describe, page }: Responder, exchange: FastifyExchange): Promise<OutgoingReply> {
  if (describe !== undefined && asksForContract(exchange.url)) return describe(exchange)
  if (page !== undefined && asksForPage(exchange.url, exchange.headers)) return page.render(exchange)
  return Promise.reject(refusal('NotFound', 'This is a SOAP endpoint; its contract is at ?wsdl'))
}

type ScopeOptions = RouteOptions & RegisterOptions

/** Parts the options that concern Fastify from those of the service or router. */
export function splitOptions<Options extends ScopeOptions>(
  plugin: string,
  given: Options
): [Omit<Options, keyof ScopeOptions>, ScopeOptions] {
  const { config = {}, wsdlConfig = {}, prefix, logLevel, logSerializers, ...own } = given
  checkValue(`${plugin}.config`, config, anyObject)
  checkValue(`${plugin}.wsdlConfig`, wsdlConfig, anyObject)
  return [own, { config, wsdlConfig, prefix, logLevel, logSerializers }]
}

export async function mount(
  fastify: FastifyInstance,
  responder: Responder,
  paths: string[],
  { config, wsdlConfig, ...scopeOptions }: ScopeOptions
): Promise<void> {
  const { stage, describe, page } = responder

  // A scope of its own, so that the app's parsers and other routes are left alone.
  // It is async because only then does an error, such as that of a route that exists already, reach app.ready().
  await fastify.register(async scope => {
    installHooks(scope, stage)
    scope.removeAllContentTypeParsers()
    // Fastify caches its choice of a parser only when that is not the catch-all.
    scope.addContentTypeParser(['text/xml', 'application/soap+xml', '*'], parseForResponder)

    const onRequest = (request: FastifyRequest, reply: FastifyReply, done: () => void): void => {
      exchangeOf(request, reply).enlist(stage)
      done()
    }
    const handler = answering(exchange => responder.respond(exchange))
    for (const url of paths) {
      scope.route({
        method: 'POST',
        url,
        config: { ...config },
        bodyLimit: stage.options.limits?.bodyLimit,
        onRequest,
        errorHandler,
        handler
      })
    }

    if (describe === undefined && page === undefined) return
    const publish = answering(exchange => answerGet(responder, exchange))
    const claim = describe !== undefined ? 'contract' : page!.yieldsToCatchAll ? 'spare page' : 'page'
    for (const url of paths) {
      // A page is no part of an API, so @fastify/swagger is told to leave it out.
      const schema = describe === undefined ? { hide: true } : undefined
      addContractRoute(scope, claim, {
        url,
        schema: schema as object,
        config: { ...config, ...wsdlConfig },
        handler: publish
      })
    }
  }, scopeOptions)
}
