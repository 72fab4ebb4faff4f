import type {} from 'fastify'
import type { Principal, Signer, Tenant } from '../../lib/pipeline/identity.js'
import type { RouterHandle } from '../../lib/features/content-router/options.js'
import type { SoapMessage } from '../../lib/message/soap/types.js'

declare module 'fastify' {
  interface FastifyRequest {
    /** `null` unless the request is XML. */
    readonly soap: SoapMessage | null
    readonly signer: Signer | null
    readonly tenant: Tenant | null
    readonly principal: Principal | null
  }

  interface FastifyInstance {
    /** Every content router of the app, by its name or else its path. */
    contentRouters: ReadonlyMap<string, RouterHandle<FastifyRequest>>
  }

  /** `false` takes a route out of a plugin's scope. */
  interface FastifyContextConfig {
    responseHeaders?: boolean
    hmacAuth?: boolean
    wsSecurity?: boolean
    soapAction?: boolean
    soapAuth?: boolean
    tenantContext?: boolean
    schemaValidation?: boolean
    messageInspector?: boolean
    messageLog?: boolean
    soapTelemetry?: boolean
  }
}

export {}
