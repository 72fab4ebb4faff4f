import type { FastifyPluginAsync } from 'fastify'
import type { MessageLogOptions as Options } from '../lib/features/message-log/message-log.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createMessageLog } from './features.js'

export type MessageLogOptions = Options

/**
 * Writes one record for each XML exchange, inbound and outbound, with secrets masked.
 *
 * @example
 * await app.register(messageLog, { redact: ['CardNumber'] })
 */
export const messageLog: FastifyPluginAsync<MessageLogOptions> = stagePlugin(
  'messageLog',
  (options: MessageLogOptions, log, fastify) => createMessageLog(options, exchange => exchange?.log ?? log, fastify.log)
)

export default messageLog
