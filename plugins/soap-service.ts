import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { Handlers as HandlersOf } from '../lib/features/soap-service/handlers.js'
import type { SoapServiceOptions as Options } from '../lib/features/soap-service/options.js'
import './fastify/augment.js'
import { mount, splitOptions, type RouteOptions } from './fastify/mount.js'
import { createSoapService } from './features.js'

export interface SoapServiceOptions extends Options<FastifyRequest, FastifyReply>, RouteOptions {}

/** The `operations` of a service, typed by a generated `Contract`. */
export type Handlers<Contract> = HandlersOf<Contract, FastifyRequest, FastifyReply>

/**
 * Serves SOAP operations on one URL.
 *
 * @example
 * await app.register(soapService, { path: '/calculator', wsdl, operations: { Add: ({ args }) => ({ result: args.a + args.b }) } })
 */
export const soapService: FastifyPluginAsync<SoapServiceOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, given: SoapServiceOptions) => {
    const [options, routeOptions] = splitOptions('soapService', given)
    await mount(fastify, createSoapService(options), [options.path], routeOptions)
  },
  { fastify: '5.x', name: 'fastify-soap-kit/soapService' }
)

export default soapService
