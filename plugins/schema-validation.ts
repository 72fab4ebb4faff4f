import type { FastifyPluginAsync } from 'fastify'
import {
  createSchemaValidation,
  type SchemaValidationOptions as Options
} from '../lib/features/schema-validation/schema-validation.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'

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
