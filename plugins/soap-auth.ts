import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import type { SoapAuthOptions as Options } from '../lib/features/soap-auth/soap-auth.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createSoapAuth } from './features.js'

export type SoapAuthOptions = Options<FastifyRequest>

/**
 * Checks Basic, WS-Security or custom credentials, sets `request.principal`, and authorises each operation.
 *
 * @example
 * await app.register(soapAuth, { from: ['basic'], verify: ({ username, passwordMatches }) => passwordMatches(passwords.get(username)) && { name: username } })
 */
export const soapAuth: FastifyPluginAsync<SoapAuthOptions> = stagePlugin('soapAuth', createSoapAuth<FastifyRequest>)

export default soapAuth
