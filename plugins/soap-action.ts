import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import type { SoapActionOptions as Options } from '../lib/features/soap-action/soap-action.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createSoapAction } from './features.js'

export type SoapActionOptions = Options<FastifyRequest>

/**
 * Names each request's operation by its body element, and fills in the action that the caller left out.
 *
 * @example
 * await app.register(soapAction, { wsdl: './orders.wsdl' })
 */
export const soapAction: FastifyPluginAsync<SoapActionOptions> = stagePlugin(
  'soapAction',
  createSoapAction<FastifyRequest>
)

export default soapAction
