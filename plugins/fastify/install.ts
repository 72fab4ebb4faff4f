// Runs stages in their fixed order, whatever order their plugins were registered in. Each plugin's onRequest hook
// only enlists its stage, which leaves scope to Fastify; one preParsing hook then runs all that are enlisted.
import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest, RequestPayload } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { Exchange } from '../../lib/pipeline/exchange.js'
import { refuse } from '../../lib/pipeline/refuse.js'
import { runStages } from '../../lib/pipeline/run.js'
import { MEMBER_OF, ORDER, REQUEST_MEMBERS, type RequestMember, type Stage } from '../../lib/pipeline/stage.js'
import { kitHeadersOf, ownOptions, rootOf } from './app.js'
import { addFallbackParser } from './body-parser.js'
import { exchangeOf, findExchange } from './exchange.js'
import { answeredDeferred } from './preflight.js'
import { finishReply, noteError, send } from './replies.js'

const kInstalled = Symbol('fastify-soap-kit.installed')

function copyOfBody({ sharesBody, wire, parsed }: Exchange): Readable | undefined {
  return sharesBody || wire === undefined ? undefined : Readable.from([parsed?.bytes ?? wire], { objectMode: false })
}

function runEnlisted(
  request: FastifyRequest,
  reply: FastifyReply,
  payload: RequestPayload,
  done: (error?: Error | null, payload?: RequestPayload) => void
): void {
  const exchange = findExchange(request)
  if (exchange === undefined || exchange.hasRun) return done()
  if (answeredDeferred(request, reply)) return
  exchange.hasRun = true
  exchange.source = payload
  // A hook that is already listening would get the bytes twice if they were put back, so what follows gets a copy.
  exchange.sharesBody = payload.listenerCount('data') === 0
  exchange.stages.sort((a, b) => ORDER.indexOf(a.name) - ORDER.indexOf(b.name))
  runStages(exchange, exchange.stages, failure => {
    if (failure === undefined) return done(null, copyOfBody(exchange))
    const refusal = refuse(exchange, failure.error)
    if (refusal instanceof Error) done(refusal)
    else send(reply, refusal)
  })
}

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
  if (stage.close !== undefined) fastify.addHook('onClose', stage.close)

  if (fastify.hasDecorator(kInstalled)) return
  fastify.decorate(kInstalled, true)
  fastify.addHook('preParsing', runEnlisted)
  fastify.addHook('onError', noteError)
  fastify.addHook('onSend', finishReply)
}

/** Makes a plugin that adds one stage to the scope it is registered in. */
export function stagePlugin<Options extends object>(
  name: Stage['name'],
  create: (options: Options, fastify: FastifyInstance) => Stage
): FastifyPluginAsync<Options> {
  return fastifyPlugin(
    async (fastify: FastifyInstance, options: Options) => {
      const stage = create(ownOptions(name, options), fastify)
      await stage.ready
      installHooks(fastify, stage)
      fastify.addHook('onRequest', (request, reply, done) => {
        const exchange = exchangeOf(request, reply)
        if (!exchange.skips(stage.name)) exchange.enlist(stage)
        done()
      })
      addFallbackParser(fastify)
    },
    { fastify: '5.x', name: `fastify-soap-kit/${name}` }
  )
}
