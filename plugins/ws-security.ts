import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import type { WsSecurityOptions as Options } from '../lib/features/ws-security/options.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createWsSecurity } from './features.js'

export type WsSecurityOptions = Options<FastifyRequest>

/**
 * Verifies and decrypts requests that are secured with X.509 certificates, sets `request.principal`, and signs and
 * encrypts their replies.
 *
 * @example
 * await app.register(wsSecurity, { trust: readFileSync('ca.crt'), identity: { key, cert }, encryption: 'optional' })
 */
export const wsSecurity: FastifyPluginAsync<WsSecurityOptions> = stagePlugin(
  'wsSecurity',
  createWsSecurity<FastifyRequest>
)

export default wsSecurity
