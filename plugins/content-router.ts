import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { ContentRouterOptions as Options, RouterHandle } from '../lib/features/content-router/options.js'
import type { RouterScope } from '../lib/features/content-router/scope.js'
import { parentScope } from '../lib/platform/internals/frameworks.js'
import { logOf, rootOf, stagesOf } from './fastify/app.js'
import './fastify/augment.js'
import { mount, splitOptions, type RouteOptions } from './fastify/mount.js'
import { loadRouter } from './features.js'

export interface ContentRouterOptions extends Options<FastifyRequest>, RouteOptions {}

function scopeOf(fastify: FastifyInstance, { config, prefix = '' }: RouteOptions & { prefix?: string }): RouterScope {
  const stages = []
  for (let scope: FastifyInstance | undefined = fastify; scope; scope = parentScope(scope)) {
    stages.unshift(...stagesOf(scope))
  }
  const { caseSensitive, routerOptions } = fastify.initialConfig
  return {
    stages: stages.filter(({ name }) => (config as Record<string, unknown> | undefined)?.[name] !== false),
    prefix: `/${fastify.prefix}/${prefix}`.replace(/\/+/g, '/').replace(/\/$/, ''),
    ignoresCase: caseSensitive === false || routerOptions?.caseSensitive === false
  }
}

/**
 * Forwards each message to the backend that its content selects.
 *
 * @example
 * await app.register(contentRouter, {
 *   path: '/orders',
 *   namespaces: { o: 'urn:example:orders' },
 *   endpoints: { bulk: 'http://127.0.0.1:9001/svc', main: 'http://127.0.0.1:9002/svc' },
 *   routes: [{ when: '//o:Total > 1000', to: 'bulk', backup: ['main'] }, { to: 'main' }]
 * })
 */
export const contentRouter: FastifyPluginAsync<ContentRouterOptions> = fastifyPlugin(
  async (fastify: FastifyInstance, given: ContentRouterOptions) => {
    const [options, routeOptions] = splitOptions('contentRouter', given)
    const { Router } = loadRouter()
    const router = new Router(options, { log: logOf(fastify), scope: () => scopeOf(fastify, routeOptions) })
    const { path, name, subPaths } = options

    const root = rootOf(fastify)
    if (!root.hasDecorator('contentRouters')) root.decorate('contentRouters', new Map())
    const routers = root.contentRouters as Map<string, RouterHandle<FastifyRequest>>
    if (name !== undefined && routers.has(name)) {
      throw new TypeError(`contentRouter.name: expected a name that no other router has, got "${name}"`)
    }
    // Routers under different prefixes may share a path. The later ones go by their full path.
    routers.set(name ?? (routers.has(path) ? fastify.prefix + (routeOptions.prefix ?? '') + path : path), router.handle)
    // Only then is it known which plugins are in scope.
    fastify.addHook('onReady', async () => router.start())

    await mount(fastify, router, subPaths === true ? [path, path.replace(/\/?$/, '/*')] : [path], routeOptions)
  },
  { fastify: '5.x', name: 'fastify-soap-kit/contentRouter' }
)

export default contentRouter
