import type { ErrorRequestHandler, Request, Response } from 'express'
import { isInstance } from '../../lib/platform/errors/describe.js'
import { then } from '../../lib/platform/awaitable.js'
import type { SoapAuthOptions as AuthOptions } from '../../lib/features/soap-auth/soap-auth.js'
import type { SoapActionOptions as ActionOptions } from '../../lib/features/soap-action/soap-action.js'
import { SoapFault } from '../../lib/message/faults/fault.js'
import { ResponseHeaders, type ResponseHeadersOptions } from '../../lib/features/response-headers/response-headers.js'
import type { MessageInspectorOptions as InspectorOptions } from '../../lib/features/message-inspector/message-inspector.js'
import type { MessageLogOptions } from '../../lib/features/message-log/message-log.js'
import type { Principal, Signer, Tenant } from '../../lib/pipeline/identity.js'
import type { ContentRouterOptions as RouterOptions, RouterHandle } from '../../lib/features/content-router/options.js'
import type { Handlers as HandlersOf } from '../../lib/features/soap-service/handlers.js'
import type { SoapServiceOptions as ServiceOptions } from '../../lib/features/soap-service/options.js'
import type { SoapTelemetryOptions } from '../../lib/features/soap-telemetry/options.js'
import type { HmacAuthOptions as HmacOptions } from '../../lib/features/hmac-auth/hmac-auth.js'
import type { SoapMessage } from '../../lib/message/soap/types.js'
import type { TenantContextOptions as TenantOptions } from '../../lib/features/tenant-context/tenant-context.js'
import type { SchemaValidationOptions } from '../../lib/features/schema-validation/schema-validation.js'
import type { WsSecurityOptions as SecurityOptions } from '../../lib/features/ws-security/options.js'
import {
  createHmacAuth,
  createMessageInspector,
  createMessageLog,
  createSchemaValidation,
  createSoapAction,
  createSoapAuth,
  createSoapService,
  createSoapTelemetry,
  createTenantContext,
  createWsSecurity,
  loadRouter
} from '../features.js'
import { exchangeOf, type ExpressExchange } from './exchange.js'
import { consoleLogger } from './logger.js'
import { kitHeaders, responderMiddleware, stageMiddleware, withLifecycle, type Middleware } from './middleware.js'
import { sendRefusal } from './replies.js'

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express's types are extended
  namespace Express {
    interface Request {
      /** `null` unless the request is XML. */
      readonly soap: SoapMessage | null
      readonly signer: Signer | null
      readonly tenant: Tenant | null
      readonly principal: Principal | null
    }
  }
}

export * from '../../lib/public.js'
export { jsonGateway, type JsonGatewayOptions } from './json-gateway.js'
export type { MessageLogOptions, Middleware, ResponseHeadersOptions, SchemaValidationOptions, SoapTelemetryOptions }
export type SoapActionOptions = ActionOptions<Request>
export type SoapServiceOptions = ServiceOptions<Request, Response>
/** The `operations` of a service, typed by a generated `Contract`. */
export type Handlers<Contract> = HandlersOf<Contract, Request, Response>
export type ContentRouterOptions = RouterOptions<Request>
export type HmacAuthOptions = HmacOptions<Request>
export type TenantContextOptions = TenantOptions<Request>
export type SoapAuthOptions = AuthOptions<Request>
export type WsSecurityOptions = SecurityOptions<Request>
export type MessageInspectorOptions = InspectorOptions<Request>

export const soapAction = (options: SoapActionOptions = {}): Middleware => stageMiddleware(createSoapAction(options))
export const hmacAuth = (options: HmacAuthOptions): Middleware => stageMiddleware(createHmacAuth(options))
export const soapAuth = (options: SoapAuthOptions): Middleware => stageMiddleware(createSoapAuth(options))
export const wsSecurity = (options: WsSecurityOptions): Middleware => stageMiddleware(createWsSecurity(options))
export const tenantContext = (options: TenantContextOptions): Middleware =>
  stageMiddleware(createTenantContext(options, consoleLogger()))
export const schemaValidation = (options: SchemaValidationOptions): Middleware =>
  stageMiddleware(createSchemaValidation(options))
export const messageInspector = (options: MessageInspectorOptions): Middleware =>
  stageMiddleware(createMessageInspector(options))
export const soapTelemetry = (options: SoapTelemetryOptions = {}): Middleware =>
  stageMiddleware(createSoapTelemetry(options, consoleLogger()))
export const soapService = (options: SoapServiceOptions): Middleware =>
  responderMiddleware(createSoapService(options), options.path)

export function messageLog(options: MessageLogOptions = {}): Middleware {
  return stageMiddleware(
    createMessageLog(options, exchange => (exchange as ExpressExchange | undefined)?.recordLog ?? consoleLogger())
  )
}

/** The middleware also has the router's `update()`, `explain()` and `status()`. */
export function contentRouter(options: ContentRouterOptions): Middleware & RouterHandle<Request> {
  const { Router } = loadRouter()
  const router = new Router(options, { log: consoleLogger() })
  router.start()
  return Object.assign(responderMiddleware(router, options.path, options.subPaths), router.handle)
}

/** Mount it first, so that the refusals of the other middleware carry its headers. */
export function responseHeaders(options: ResponseHeadersOptions = {}): Middleware {
  const headers = new ResponseHeaders(options, kitHeaders)
  return withLifecycle((request, response, next) => {
    const outcome = then(headers.apply(request, response), preflight => {
      if (preflight === undefined) next()
      else response.status(preflight.status).set('content-length', '0').end()
    })
    outcome?.then(undefined, next)
  }, headers)
}

/** Error middleware that writes a `SoapFault` thrown by one of the app's own routes. Mount it after them. */
export function soapFaults(): ErrorRequestHandler {
  return (error, request, response, next) => {
    if (isInstance(error, SoapFault) && !response.headersSent) sendRefusal(exchangeOf(request, response), error, next)
    else next(error)
  }
}
