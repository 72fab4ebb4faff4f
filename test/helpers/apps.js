// Starts the same plugins on each framework.
import http from 'node:http'
import express5 from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { HOST, listen } from './http.js'

/** A Fastify app whose log lines are in `app.lines`. */
export function fastifyApp(t, options = {}) {
  const lines = []
  const app = Fastify({
    logger: { stream: { write: line => lines.push(JSON.parse(line)) } },
    forceCloseConnections: true,
    ...options
  })
  t.teardown(() => app.close())
  return Object.assign(app, { lines })
}

export const serve = app => app.listen({ host: HOST, port: 0 })

/** What the route /own, which stands for any of the app's own, answers with. */
const seenBy = request => ({
  action: request.soap?.action,
  operation: request.soap?.operation,
  headers: request.headers,
  body: Buffer.isBuffer(request.body) ? request.body.toString() : request.body,
  signer: request.signer,
  tenant: request.tenant,
  principal: request.principal,
  current: kit.currentTenant()?.id ?? null
})

async function startFastify(t, plugins, { own = seenBy } = {}) {
  const app = fastifyApp(t)
  for (const [name, options] of Object.entries(plugins)) {
    for (const each of [options].flat()) await app.register(kit[name], each)
  }
  app.all('/own', async (request, reply) => {
    const result = await own(request)
    return typeof result === 'string' ? reply.type('text/xml').send(result) : result
  })
  return {
    url: await serve(app),
    lines: app.lines,
    close: () => app.close(),
    update: table => [...app.contentRouters.values()][0].update(table)
  }
}

export function logInto(lines, fields = {}) {
  const at = level => (details, msg) =>
    lines.push(
      JSON.parse(
        JSON.stringify({ level, ...fields, ...details, err: details.err && { message: details.err.message }, msg })
      )
    )
  return {
    debug() {},
    info: at(30),
    warn: at(40),
    error: at(50),
    child: more => logInto(lines, { ...fields, ...more })
  }
}

const startExpress =
  express =>
  async (t, plugins, { own = seenBy } = {}) => {
    const lines = []
    const app = express()
    app.use((request, _response, next) => {
      request.log = logInto(lines)
      next()
    })
    const mounted = Object.entries(plugins).flatMap(([name, options]) =>
      [options].flat().map(each => middleware[name](each))
    )
    await Promise.all(mounted.map(each => each.ready()))
    app.use(mounted, express.json())
    app.all('/own', (request, response, next) =>
      Promise.resolve(request)
        .then(own)
        .then(
          result => (typeof result === 'string' ? response.type('text/xml').send(result) : response.json(result)),
          next
        )
    )
    app.use(middleware.soapFaults())
    // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
    app.use((error, _request, response, _next) =>
      response.status(error.statusCode ?? 500).json({ code: error.code, message: error.message })
    )
    const close = () => Promise.all(mounted.map(each => each.close()))
    t.teardown(close)
    return {
      url: await listen(t, http.createServer(app)),
      lines,
      close,
      update: table => mounted.find(each => each.update).update(table)
    }
  }

export const FRAMEWORKS = {
  fastify: startFastify,
  'express 5': startExpress(express5),
  'express 4': startExpress(express4)
}

/**
 * Runs one scenario on every framework. `start(plugins)` takes options by plugin name, in the order of the pipeline.
 */
export function scenario(t, name, run) {
  t.test(name, async t => {
    for (const [framework, start] of Object.entries(FRAMEWORKS)) {
      await t.test(framework, t => run(t, (plugins, options) => start(t, plugins, options)))
    }
  })
}

/** The error with which a plugin stops start-up. */
export async function startupError(plugin, options) {
  const app = Fastify()
  try {
    await app.register(plugin, options)
    await app.ready()
  } catch (error) {
    return error.message
  } finally {
    await app.close().catch(() => {})
  }
  return 'started'
}
