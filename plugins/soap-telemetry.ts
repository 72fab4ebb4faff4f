import type { FastifyPluginAsync } from 'fastify'
import type { SoapTelemetryOptions } from '../lib/features/soap-telemetry/options.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createSoapTelemetry } from './features.js'

export type { SoapTelemetryOptions }

/**
 * Gives OpenTelemetry a span and a duration for each request, and for each attempt to call a backend.
 *
 * @example
 * await app.register(soapTelemetry)
 */
export const soapTelemetry: FastifyPluginAsync<SoapTelemetryOptions> = stagePlugin('soapTelemetry', createSoapTelemetry)

export default soapTelemetry
