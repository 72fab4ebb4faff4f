import websocket from '@fastify/websocket'
import Fastify from 'fastify'
import { once } from 'node:events'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { WebSocket } from 'ws'
import { currentTenant, soapEndpoint, tenantContext, xml } from 'fastify-soap-kit'
import { answer, backend, deadUrl, HOST, post, request } from '../helpers/http.js'
import { nested } from '../helpers/nesting.js'

const from = { httpHeader: 'X-Tenant' }

/** A backend that gives each new session a cookie of its own, and an endpoint that keeps them. */
async function sessions(t) {
  let count = 0
  const service = await backend(t, (response, { headers }) =>
    answer(response, undefined, 200, headers.cookie ? {} : { 'set-cookie': `session=${++count}` })
  )
  const endpoint = soapEndpoint({ url: service.url, cookies: 'jar' })
  t.teardown(() => endpoint.close())
  const sent = () => service.calls.map(({ headers }) => `${headers['x-tenant']} ${headers.cookie}`)
  return { ping: () => endpoint.call(xml`<Ping/>`), sent }
}
const KEPT_APART = ['acme undefined', 'globex undefined', 'acme session=1', 'globex session=2']

async function connect(url, tenant) {
  const socket = new WebSocket(url, { headers: { 'x-tenant': tenant }, perMessageDeflate: { threshold: 0 } })
  await once(socket, 'open')
  return socket
}
async function ask(socket) {
  socket.send('who')
  return String((await once(socket, 'message'))[0])
}

async function websocketApp(t, onMessage, options, tenancy) {
  const app = Fastify()
  t.teardown(() => app.close())
  await app.register(tenantContext, { from, ...tenancy }).register(websocket, { options })
  app.get('/', { websocket: true }, socket => socket.on('message', async () => socket.send(String(await onMessage()))))
  return { app, url: await app.listen({ host: HOST, port: 0 }) }
}

nested(t, "a call from a request's own event is made for its tenant", async (t, start) => {
  const { ping, sent } = await sessions(t)
  const { url } = await start([[['tenantContext', { from }]]], request => {
    const raw = request.raw ?? request
    return new Promise(resolve => raw.on('end', () => resolve(ping().then(() => ({})))).resume())
  })
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  t.teardown(() => agent.destroy())
  for (const tenant of ['acme', 'globex', 'acme', 'globex']) {
    const headers = { 'x-tenant': tenant, 'transfer-encoding': 'chunked' }
    await request(`${url}/own`, { headers, body: ['a', 'b'], pause: 20, agent })
  }
  t.strictSame(sent(), KEPT_APART)
})

t.test("a call from a websocket's message is made for its tenant", async t => {
  const { ping, sent } = await sessions(t)
  const { url } = await websocketApp(t, ping)
  const sockets = [await connect(url, 'acme'), await connect(url, 'globex')]
  for (const socket of [...sockets, ...sockets]) await ask(socket)
  t.strictSame(sent(), KEPT_APART)
  for (const socket of sockets) socket.close()
})

t.test('compressed websocket messages, which share one queue, keep their tenants', async t => {
  const { app, url } = await websocketApp(t, () => currentTenant()?.id, { perMessageDeflate: true })
  const tenants = Array.from({ length: 40 }, (_, i) => `t${i}`)
  const sockets = await Promise.all(tenants.map(tenant => connect(url, tenant)))
  t.strictSame(await Promise.all(sockets.map(ask)), tenants)
  const injected = await app.injectWS('/', { headers: { 'x-tenant': 'acme' }, rawHeaders: [] })
  t.equal(await ask(injected), 'acme')
  for (const socket of [...sockets, injected]) socket.terminate()
})

t.test("a websocket holds its tenant's configuration while it is open, and no longer", async t => {
  const disposed = []
  const tenancy = { resolve: id => id, dispose: id => disposed.push(id), cache: { max: 1 } }
  const { app, url } = await websocketApp(t, () => '', {}, tenancy)
  const sockets = [await connect(url, 'acme'), await connect(url, 'globex')]
  await ask(sockets[0])
  t.strictSame(disposed, [])
  for (const socket of sockets) await once(socket.close() ?? socket, 'close')
  t.equal(await Promise.race([app.close(), sleep(20_000, 'still waiting', { ref: false })]), undefined)
  t.strictSame(disposed, ['acme', 'globex'])
})

nested(t, 'an Upgrade header that nothing acts on leaves no tenant on the connection', async (t, start) => {
  const { url } = await start([[['tenantContext', { from, required: false }]]], () => [currentTenant()?.id ?? null])
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  t.teardown(() => agent.destroy())
  const upgrade = { connection: 'keep-alive, upgrade', upgrade: 'h2c', 'x-tenant': 'acme' }
  t.equal((await request(`${url}/own`, { headers: upgrade, agent })).text, '["acme"]')
  t.equal((await request(`${url}/own`, { agent })).text, '[null]')
})

nested(
  t,
  "an EndpointError that a JSON route does not catch shows nothing of the backend's address",
  async (t, start) => {
    const failing = await backend(t, response => answer(response, 'no', 500, { 'content-type': 'text/html' }))
    for (const address of [await deadUrl(), failing.url]) {
      const endpoint = soapEndpoint(address)
      t.teardown(() => endpoint.close())
      const { url } = await start([[]], () => endpoint.call(xml`<Ping/>`))
      const reply = await post(`${url}/own`, '{}', { 'content-type': 'application/json' })
      t.equal(reply.status, 502)
      t.notMatch(reply.text, new RegExp(`${HOST}|${new URL(address).port}`))
    }
  }
)
