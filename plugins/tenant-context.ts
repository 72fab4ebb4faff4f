import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import type { TenantContextOptions as Options } from '../lib/features/tenant-context/tenant-context.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createTenantContext } from './features.js'

export type TenantContextOptions = Options<FastifyRequest>

/**
 * Finds each request's tenant, for `request.tenant`, `currentTenant()` and the request's logger.
 *
 * @example
 * await app.register(tenantContext, { from: [{ soapHeader: '{urn:example:tenancy}TenantID' }] })
 */
export const tenantContext: FastifyPluginAsync<TenantContextOptions> = stagePlugin(
  'tenantContext',
  createTenantContext<FastifyRequest>
)

export default tenantContext
