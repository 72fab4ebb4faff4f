import type { FastifyPluginAsync } from 'fastify'
import type { SchemaValidationOptions as Options } from '../lib/features/schema-validation/schema-validation.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createSchemaValidation } from './features.js'

export type SchemaValidationOptions = Options

/**
 * Refuses requests, and optionally replies, that do not match their schema.
 *
 * @example
 * await app.register(schemaValidation, { wsdl: './orders.wsdl' })
 */
export const schemaValidation: FastifyPluginAsync<SchemaValidationOptions> = stagePlugin(
  'schemaValidation',
  createSchemaValidation
)

export default schemaValidation
