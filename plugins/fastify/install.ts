// Adds a stage's hooks and request members to an app.
import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { MEMBER_OF, REQUEST_MEMBERS, type RequestMember, type Stage } from '../../lib/pipeline/stage.js'
import type { Logger } from '../../lib/platform/logger.js'
import { kitHeadersOf, logOf, ownOptions, rootOf, stagesOf } from './app.js'
import { addFallbackParser } from './body-parser.js'
import { exchangeOf, findExchange } from './exchange.js'
import { finishReply, noteError } from './replies.js'
import { runEnlisted, runForNotFound } from './run.js'
import { followWebsockets } from './websockets.js'

const kInstalled = Symbol('fastify-soap-kit.installed')
const kGuarded = Symbol('fastify-soap-kit.guarded')

/**
 * On the root, so that scopes created before the plugin have the member too. An app's own member of that name is an
 * error.
 */
function decorate(root: FastifyInstance, name: RequestMember): void {
  const marker = Symbol.for(`fastify-soap-kit.${name}`)
  if (root.hasDecorator(marker)) return
  root.decorate(marker, true)
  root.decorateRequest(name, {
    getter(this: FastifyRequest) {
      return findExchange(this)?.[REQUEST_MEMBERS[name]] ?? null
    }
  } as never)
}

/** Adds all that a stage needs but the hook that enlists it. */
export function installHooks(fastify: FastifyInstance, stage: Stage): void {
  for (const name of ['soap', MEMBER_OF[stage.name]] as const) if (name !== undefined) decorate(rootOf(fastify), name)
  for (const name of stage.requestHeaders ?? []) kitHeadersOf(fastify).add(name)
  for (const warning of stage.warnings ?? []) logOf(fastify).warn({}, warning)
  if (stage.close !== undefined) fastify.addHook('onClose', stage.close)

  if (fastify.hasDecorator(kInstalled)) return
  fastify.decorate(kInstalled, true)
  fastify.addHook('preParsing', runEnlisted)
  fastify.addHook('onError', noteError)
  fastify.addHook('onSend', finishReply)
}

/** On the root, since the 404 handler may belong to a wider scope than a guard's. */
function installOnce(root: FastifyInstance): void {
  if (root.hasDecorator(kGuarded)) return
  root.decorate(kGuarded, true)
  root.addHook('preHandler', runForNotFound)
}

/** Makes a plugin that adds one stage to the scope it is registered in. */
export function stagePlugin<Options extends object>(
  name: Stage['name'],
  create: (options: Options, log: Logger, fastify: FastifyInstance) => Stage
): FastifyPluginAsync<Options> {
  return fastifyPlugin(
    async (fastify: FastifyInstance, options: Options) => {
      const stage = create(ownOptions(name, options), logOf(fastify), fastify)
      await stage.ready
      installHooks(fastify, stage)
      installOnce(rootOf(fastify))
      stagesOf(fastify).push(stage)
      fastify.addHook('onReady', followWebsockets)
      fastify.addHook('onRequest', (request, reply, done) => {
        exchangeOf(request, reply).offer(stage)
        done()
      })
      addFallbackParser(fastify)
    },
    { fastify: '5.x', name: `fastify-soap-kit/${name}` }
  )
}
