// The features, each loaded when an app first registers it.
/* eslint-disable @typescript-eslint/no-require-imports -- only require() loads on demand and at once */
import type * as Page from '../lib/contract/page/page.js'
import type * as Publish from '../lib/contract/wsdl/publish.js'
import type * as HmacAuth from '../lib/features/hmac-auth/hmac-auth.js'
import type * as MessageInspector from '../lib/features/message-inspector/message-inspector.js'
import type * as MessageLog from '../lib/features/message-log/message-log.js'
import type * as SchemaValidation from '../lib/features/schema-validation/schema-validation.js'
import type * as SoapAction from '../lib/features/soap-action/soap-action.js'
import type * as SoapAuth from '../lib/features/soap-auth/soap-auth.js'
import type * as SoapService from '../lib/features/soap-service/service.js'
import type * as SoapTelemetry from '../lib/features/soap-telemetry/soap-telemetry.js'
import type * as TenantContext from '../lib/features/tenant-context/tenant-context.js'
import type * as WsSecurity from '../lib/features/ws-security/ws-security.js'
import type * as ContentRouter from '../lib/features/content-router/router.js'
import type * as JsonGateway from '../lib/features/json-gateway/gateway.js'
import { deferred } from '../lib/platform/lazy.js'
import type * as Swagger from './fastify/swagger.js'

export const createHmacAuth = deferred<typeof HmacAuth.createHmacAuth>('createHmacAuth', () =>
  require('../lib/features/hmac-auth/hmac-auth.js')
)
export const createMessageInspector = deferred<typeof MessageInspector.createMessageInspector>(
  'createMessageInspector',
  () => require('../lib/features/message-inspector/message-inspector.js')
)
export const createMessageLog = deferred<typeof MessageLog.createMessageLog>('createMessageLog', () =>
  require('../lib/features/message-log/message-log.js')
)
export const createSchemaValidation = deferred<typeof SchemaValidation.createSchemaValidation>(
  'createSchemaValidation',
  () => require('../lib/features/schema-validation/schema-validation.js')
)
export const createSoapAction = deferred<typeof SoapAction.createSoapAction>('createSoapAction', () =>
  require('../lib/features/soap-action/soap-action.js')
)
export const createSoapAuth = deferred<typeof SoapAuth.createSoapAuth>('createSoapAuth', () =>
  require('../lib/features/soap-auth/soap-auth.js')
)
export const createSoapService = deferred<typeof SoapService.createSoapService>('createSoapService', () =>
  require('../lib/features/soap-service/service.js')
)
export const createSoapTelemetry = deferred<typeof SoapTelemetry.createSoapTelemetry>('createSoapTelemetry', () =>
  require('../lib/features/soap-telemetry/soap-telemetry.js')
)
export const createTenantContext = deferred<typeof TenantContext.createTenantContext>('createTenantContext', () =>
  require('../lib/features/tenant-context/tenant-context.js')
)
export const createWsSecurity = deferred<typeof WsSecurity.createWsSecurity>('createWsSecurity', () =>
  require('../lib/features/ws-security/ws-security.js')
)
export const swaggerTransforms = deferred<typeof Swagger.swaggerTransforms>('swaggerTransforms', () =>
  require('./fastify/swagger.js')
)

// Only a service or a router asks these, and each has loaded the contract's modules by then.
export const asksForPage = deferred<typeof Page.asksForPage>('asksForPage', () =>
  require('../lib/contract/page/page.js')
)
export const asksForContract = deferred<typeof Publish.asksForContract>('asksForContract', () =>
  require('../lib/contract/wsdl/publish.js')
)

export const loadRouter = () => require('../lib/features/content-router/router.js') as typeof ContentRouter
export const loadJsonGateway = () => require('../lib/features/json-gateway/gateway.js') as typeof JsonGateway
