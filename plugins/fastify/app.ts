import type { FastifyInstance } from 'fastify'

/** An encapsulated instance has its parent as its prototype. */
export function rootOf(fastify: FastifyInstance): FastifyInstance {
  const parent = Object.getPrototypeOf(fastify) as Partial<FastifyInstance> | null
  return parent?.server === fastify.server ? rootOf(parent as FastifyInstance) : fastify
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
