import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import type { HmacAuthOptions as Options } from '../lib/features/hmac-auth/hmac-auth.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createHmacAuth } from './features.js'

export type HmacAuthOptions = Options<FastifyRequest>

/**
 * Lets in only requests that one of the keys has signed, and sets `request.signer`.
 *
 * @example
 * await app.register(hmacAuth, { keys: { 'acme-1': { secret, tenant: 'acme' } } })
 */
export const hmacAuth: FastifyPluginAsync<HmacAuthOptions> = stagePlugin('hmacAuth', createHmacAuth<FastifyRequest>)

export default hmacAuth
