// What both entry points export. Everything here is a promise to users.
/* eslint-disable @typescript-eslint/no-require-imports -- only require() loads on demand and at once */
import type { soapEndpoint as soapEndpointItself } from './backend/soap-endpoint.js'
import type { soapClient as soapClientItself } from './features/soap-client/soap-client.js'
import type { cookieJar as cookieJarItself } from './backend/cookie-jar.js'
import type { signRequest as signRequestItself } from './security/http-signatures/sign.js'
import type { routingFromWcfConfig as routingFromWcfConfigItself } from './features/content-router/wcf/routing-from-config.js'
import { deferred } from './platform/lazy.js'

export { SoapFault, type SoapFaultOptions } from './message/faults/fault.js'
export { EndpointError } from './platform/errors/endpoint-error.js'
export { xml } from './message/xml/markup.js'
export { soapHeader, type SoapHeaderOptions } from './message/soap/plain-header.js'
export { currentTenant } from './pipeline/ambient.js'
export { memoryReplayStore, type ReplayStore } from './security/replay/replay-store.js'
export { redisReplayStore } from './security/replay/redis-store.js'

// These bring many modules with them, which an app that never calls them should not wait for.
export const soapEndpoint: typeof soapEndpointItself = deferred('soapEndpoint', () =>
  require('./backend/soap-endpoint.js')
)
export const soapClient: typeof soapClientItself = deferred('soapClient', () =>
  require('./features/soap-client/soap-client.js')
)
export const cookieJar: typeof cookieJarItself = deferred('cookieJar', () => require('./backend/cookie-jar.js'))
export const signRequest: typeof signRequestItself = deferred('signRequest', () =>
  require('./security/http-signatures/sign.js')
)
export const routingFromWcfConfig: typeof routingFromWcfConfigItself = deferred('routingFromWcfConfig', () =>
  require('./features/content-router/wcf/routing-from-config.js')
)

export type { AppTypes } from './platform/app-types.js'
export type { Xml } from './message/xml/markup.js'
export type { Credentials } from './features/soap-auth/credentials.js'
export type { EndpointInspector, EndpointOptions } from './backend/options.js'
export type { EndpointSecurity } from './security/ws-security/client.js'
export type { CertificateReference } from './security/x509/certificate.js'
export type { LogRecord } from './features/message-log/record.js'
export type { Principal, Signer, Tenant } from './pipeline/identity.js'
export type { SignatureScheme } from './security/http-signatures/scheme.js'
export type { EditableMessage, EditableReply, SoapMessage, SoapReply } from './message/soap/types.js'
export type { WsdlSource } from './contract/wsdl/option.js'
export type { EndpointStatus } from './features/content-router/backend.js'
export type { RouteExplanation } from './features/content-router/explain/explain.js'
export type { SoapEndpoint } from './backend/soap-endpoint.js'
export type { SoapClient, SoapClientOptions } from './features/soap-client/soap-client.js'
export type { CookieJar } from './backend/cookie-jar.js'
export type { WcfConfigOptions } from './features/content-router/wcf/routing-from-config.js'
