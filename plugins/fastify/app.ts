import type { FastifyInstance } from 'fastify'
import type { Stage } from '../../lib/pipeline/stage.js'
import { parentScope } from '../../lib/platform/internals/frameworks.js'
import { SafeLogger, type Logger } from '../../lib/platform/logger.js'

export function rootOf(fastify: FastifyInstance): FastifyInstance {
  const parent = parentScope(fastify)
  return parent === undefined ? fastify : rootOf(parent)
}

export const logOf = (fastify: FastifyInstance): Logger => new SafeLogger(fastify.log)

const stages = new WeakMap<FastifyInstance, Stage[]>()

/** The stages that were registered in this very scope. */
export function stagesOf(scope: FastifyInstance): Stage[] {
  return stages.get(scope) ?? stages.set(scope, []).get(scope)!
}

const requestHeaders = new WeakMap<object, Set<string>>()

/** The HTTP headers that the app's plugins read. A preflight has no route by which to tell which of them apply. */
export function kitHeadersOf({ server }: FastifyInstance): Set<string> {
  return requestHeaders.get(server) ?? requestHeaders.set(server, new Set()).get(server)!
}

/** Fastify hands a plugin the options of `register` along with its own. */
export function ownOptions<Options extends object>(plugin: string, options: Options): Options {
  const { prefix, logLevel: _logLevel, logSerializers: _logSerializers, ...own } = options as Record<string, unknown>
  if (prefix !== undefined) {
    throw new TypeError(`${plugin}: unknown option "prefix"; register it inside a scope that has the prefix`)
  }
  return own as Options
}
