import type { FastifyContextConfig, FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { parseJson } from '../lib/features/json-gateway/body.js'
import type { JsonGateway } from '../lib/features/json-gateway/gateway.js'
import type { JsonGatewayOptions as Options } from '../lib/features/json-gateway/options.js'
import { refusalReply } from '../lib/features/json-gateway/problem.js'
import { anyObject, checkValue } from '../lib/platform/options/check.js'
import './fastify/augment.js'
import { parseForResponder } from './fastify/body-parser.js'
import { exchangeOf, findExchange, type FastifyExchange } from './fastify/exchange.js'
import { installHooks } from './fastify/install.js'
import { answering, errorHandler, splitOptions } from './fastify/mount.js'
import { loadJsonGateway, swaggerTransforms } from './features.js'

export interface JsonGatewayOptions extends Options {
  /** The routes' `config`, as in `{ hmacAuth: false }`. */
  config?: FastifyContextConfig
  /** Added to `config` for `GET openapi.json`. */
  openapiConfig?: FastifyContextConfig
}

/** Keeps a route out of the documentation that @fastify/swagger makes. */
const HIDDEN: object = { hide: true }

function claim(request: FastifyRequest, reply: FastifyReply): FastifyExchange {
  return Object.assign(exchangeOf(request, reply), { writeRefusal: refusalReply })
}

function addRoutes(scope: FastifyInstance, gateway: JsonGateway, config: object, openapiConfig: object): void {
  installHooks(scope, gateway.stage)
  scope.removeAllContentTypeParsers()
  scope.addContentTypeParser(['application/json', '*'], (request, payload, done) =>
    parseForResponder(request, payload, () => {
      let json: unknown
      try {
        json = parseJson(findExchange(request)!.inflated)
      } catch (error) {
        return done(error as Error)
      }
      done(null, json)
    })
  )
  // One of the app's hooks may fail before the route's own has run.
  const onError: typeof errorHandler = (error, request, reply) => {
    claim(request, reply)
    errorHandler(error, request, reply)
  }

  const transformFor = swaggerTransforms(gateway, scope.prefix + gateway.path)
  for (const operation of gateway.operations) {
    const stage = gateway.stageFor(operation)
    scope.route({
      method: 'POST',
      url: `${gateway.path}/${operation.replaceAll(':', '::')}`,
      config: { swaggerTransform: transformFor(operation), ...config } as object,
      bodyLimit: stage.options.limits?.bodyLimit,
      errorHandler: onError,
      onRequest(request, reply, done) {
        claim(request, reply).enlist(stage)
        done()
      },
      handler: answering(exchange => gateway.call(exchange, operation, exchange.request.body))
    })
  }
  scope.route({
    method: 'GET',
    url: `${gateway.path}/${loadJsonGateway().DOCUMENT}`,
    config: { ...config, ...openapiConfig },
    schema: HIDDEN,
    errorHandler: onError,
    onRequest(request, reply, done) {
      claim(request, reply)
      done()
    },
    handler: answering(async exchange => gateway.describe(exchange))
  })
}

/**
 * Serves a SOAP backend's operations as JSON, with an OpenAPI document.
 *
 * @example
 * await app.register(jsonGateway, { path: '/api', wsdl: './calculator.wsdl', endpoint: 'http://127.0.0.1:9001/calculator' })
 */
export const jsonGateway: FastifyPluginAsync<JsonGatewayOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, { openapiConfig = {}, ...given }: JsonGatewayOptions) => {
    checkValue('jsonGateway.openapiConfig', openapiConfig, anyObject)
    if ('wsdlConfig' in given) throw new TypeError('jsonGateway: unknown option "wsdlConfig"; expected openapiConfig')
    const [options, { config, wsdlConfig: _unused, ...scopeOptions }] = splitOptions('jsonGateway', given)
    const { JsonGateway } = loadJsonGateway()
    const gateway = new JsonGateway(options)
    // A scope of its own, so that the app's parsers and other routes are left alone.
    await fastify.register(async scope => addRoutes(scope, gateway, config!, openapiConfig), scopeOptions)
  },
  { fastify: '5.x', name: 'fastify-soap-kit/jsonGateway' }
)

export default jsonGateway
