// Starts guards that nest, as scopes on Fastify and as mounts on Express, in an app that has the frameworks' defaults:
// no `req.log`, and no forced closing of connections.
import http from 'node:http'
import express5 from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { HOST, listen } from './http.js'

export const EXPRESSES = Object.entries({ 'express 5': express5, 'express 4': express4 })

/** Takes the lines that the kit writes to the console. */
export function consoleLines(t) {
  const lines = []
  for (const level of ['info', 'warn', 'error']) {
    const original = console[level]
    console[level] = line => lines.push(JSON.parse(line))
    t.teardown(() => (console[level] = original))
  }
  return lines
}

const identityOf = ({ signer, principal, tenant }) => ({ signer, principal, tenant })

async function onFastify(t, levels, own = identityOf) {
  const lines = []
  const app = Fastify({ logger: { level: 'warn', stream: { write: line => lines.push(JSON.parse(line)) } } })
  const nest =
    ([level, ...inner]) =>
    async scope => {
      for (const [name, options] of level) await scope.register(kit[name], options)
      if (inner.length > 0) await scope.register(nest(inner))
      else scope.all('/own', async request => own(request))
    }
  await nest(levels)(app)
  t.teardown(() => app.close())
  return { url: await app.listen({ host: HOST, port: 0 }), lines, close: () => app.close() }
}

const onExpress =
  express =>
  async (t, levels, own = identityOf) => {
    const lines = (t.context.lines ??= consoleLines(t))
    const app = express().set('env', 'test')
    const mounted = []
    let parent = app
    for (const level of levels) {
      const router = express.Router()
      for (const [name, options] of level) router.use(mounted[mounted.push(middleware[name](options)) - 1])
      parent.use(router)
      parent = router
    }
    parent.all('/own', (request, response, next) =>
      Promise.resolve(request)
        .then(own)
        .then(result => response.json(result), next)
    )
    const server = http.createServer(app)
    const url = await listen(t, server)
    async function close() {
      await new Promise(resolve => server.close(resolve))
      await Promise.all(mounted.map(each => each.close()))
    }
    t.teardown(close)
    return { url, lines, close }
  }

export const NESTERS = {
  fastify: onFastify,
  ...Object.fromEntries(EXPRESSES.map(([name, express]) => [name, onExpress(express)]))
}

/** `start(levels, own?)` takes, from the outermost level in, lists of `[plugin, options]`. The route is /own. */
export function nested(t, name, run) {
  t.test(name, async t => {
    for (const [framework, start] of Object.entries(NESTERS)) {
      await t.test(framework, t => {
        t.context = {}
        return run(t, (levels, own) => start(t, levels, own), framework)
      })
    }
  })
}
