import type { FastifyPluginAsync, FastifyRequest } from 'fastify'
import type { MessageInspectorOptions as Options } from '../lib/features/message-inspector/message-inspector.js'
import './fastify/augment.js'
import { stagePlugin } from './fastify/install.js'
import { createMessageInspector } from './features.js'

export type MessageInspectorOptions = Options<FastifyRequest>

/**
 * Lets the app read, refuse or change each XML request and its reply.
 *
 * @example
 * await app.register(messageInspector, { beforeReply: reply => reply.addHeader(xml`<Node xmlns="urn:ops">${hostname}</Node>`) })
 */
export const messageInspector: FastifyPluginAsync<MessageInspectorOptions> = stagePlugin(
  'messageInspector',
  createMessageInspector<FastifyRequest>
)

export default messageInspector
