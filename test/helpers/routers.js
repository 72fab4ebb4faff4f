// Starts a router on each framework, with its handle and all that it logs.
import http from 'node:http'
import express from 'express'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, serve } from './apps.js'
import { HOST, listen } from './http.js'

/** For an endpoint that a test never calls. */
export const NOWHERE = `http://${HOST}:1/`

async function onFastify(t, options, plugins, level) {
  const app = fastifyApp(t)
  app.log.level = level
  // The router is first, since a plugin that is registered later covers it too.
  await app.register(kit.contentRouter, options)
  for (const [name, each] of Object.entries(plugins)) await app.register(kit[name], each)
  return {
    origin: await serve(app),
    router: app.contentRouters.get('/svc'),
    lines: app.lines,
    close: () => app.close()
  }
}

async function onExpress(t, options, plugins, level) {
  const lines = []
  // Outside a request, middleware logs to the console. These lines go to the router that was started last.
  t.capture(console, 'warn', line => lines.push({ ...JSON.parse(line), level: 40 }))
  const at = level => (details, msg) => lines.push(JSON.parse(JSON.stringify({ level, ...details, msg })))
  const log = { debug: at(20), info: at(30), warn: at(40), error: at(50), isLevelEnabled: () => level === 'debug' }
  const router = middleware.contentRouter(options)
  t.teardown(router.close)
  const app = express().use((request, _response, next) => next(void (request.log = log)))
  app.use([...Object.entries(plugins).map(([name, each]) => middleware[name](each)), router])
  return { origin: await listen(t, http.createServer(app)), router, lines, close: router.close }
}

/** `start(options, otherPlugins?, logLevel?)` serves a router at /svc. */
export function routerScenario(t, name, run) {
  t.test(name, { timeout: 240_000 }, async t => {
    for (const [framework, begin] of Object.entries({ fastify: onFastify, express: onExpress })) {
      await t.test(framework, t => {
        async function start(options, plugins = {}, level = 'info') {
          const app = await begin(t, { path: '/svc', ...options }, plugins, level)
          const warnings = () => app.lines.filter(line => line.level === 40).map(line => line.msg)
          return { ...app, url: `${app.origin}/svc`, warnings }
        }
        return run(t, start, framework)
      })
    }
  })
}
