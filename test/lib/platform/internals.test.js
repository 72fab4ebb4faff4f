// Each test names an internal of Node or a framework that lib/platform/internals rests on.
import { AsyncLocalStorage, createHook } from 'node:async_hooks'
import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { PassThrough } from 'node:stream'
import Fastify from 'fastify'
import t from 'tap'
import { restartIdleTimer, upgradedSocket } from '../../../dist/lib/platform/internals/connections.js'
import {
  childScopes,
  expressTrusts,
  hasCatchAllParser,
  parentScope
} from '../../../dist/lib/platform/internals/frameworks.js'
import { emitWithin, observe } from '../../../dist/lib/platform/internals/methods.js'
import { hasBufferedAll } from '../../../dist/lib/platform/internals/streams.js'
import { HOST, listen, post, request } from '../../helpers/http.js'
import { EXPRESSES } from '../../helpers/nesting.js'

t.test("Node: a stream's _readableState.ended is set before its last bytes are read", async t => {
  const stream = new PassThrough()
  stream.push('a')
  t.equal(hasBufferedAll(stream), false)
  stream.push(null)
  t.strictSame([hasBufferedAll(stream), stream.readableEnded, stream.readableLength], [true, false, 1])
})

t.test("Node: the server calls socket.destroySoon() after a connection's last reply", async t => {
  let calls = 0
  const server = http.createServer(({ socket }, response) => {
    observe(socket, 'destroySoon', () => calls++)
    response.end()
  })
  const url = await listen(t, server)
  const closed = once(server, 'connection').then(([socket]) => once(socket, 'close'))
  await Promise.all([request(url, { headers: { connection: 'close' } }), closed])
  t.equal(calls, 1)
})

t.test('Node: request.upgrade is true only if an "upgrade" listener has taken the connection', async t => {
  const seen = []
  const server = http.createServer((_request, response) => response.end(String(seen.push(upgradedSocket(response)))))
  const url = await listen(t, server)
  const headers = { connection: 'upgrade', upgrade: 'websocket' }
  await request(url, { headers })
  server.on('upgrade', (incoming, socket) => {
    seen.push(upgradedSocket(new http.ServerResponse(incoming)) === socket)
    socket.end('HTTP/1.1 204 No Content\r\n\r\n')
  })
  await request(url, { headers })
  t.strictSame(seen, [undefined, true])
})

t.test('Node: the keep-alive timer is running by "finish", and socket.setTimeout() makes a new one', async t => {
  let timers = 0
  const counting = createHook({ init: (_id, type) => (timers += Number(type === 'Timeout')) })
  const server = http.createServer((incoming, response) => {
    response.end().on('finish', () => {
      counting.enable()
      restartIdleTimer(incoming)
      counting.disable()
    })
  })
  const socket = net.connect(new URL(await listen(t, server)).port, HOST)
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n')
  await once(socket, 'data')
  socket.destroy()
  t.equal(timers, 1)
})

t.test("Node: a request's events go through its own emit()", async t => {
  const storage = new AsyncLocalStorage()
  const server = http.createServer((incoming, response) => {
    emitWithin(incoming, storage, 'within')
    incoming.on('end', () => response.end(storage.getStore())).resume()
  })
  t.equal((await post(await listen(t, server), ['a', 'b'])).text, 'within')
})

t.test("Fastify: a scope's prototype is its parent, and fastify.children lists the scopes inside it", async t => {
  const app = Fastify()
  let inner
  await app.register(async scope => void (inner = scope))
  t.equal(parentScope(inner), app)
  t.equal(parentScope(app), undefined)
  t.strictSame(
    childScopes(app).map(scope => scope === inner),
    [true]
  )
})

t.test('Fastify: fastify.contentTypeParser keeps the catch-all in customParsers, under ""', async t => {
  const app = Fastify()
  t.equal(hasCatchAllParser(app), false)
  app.addContentTypeParser('*', async () => {})
  t.equal(hasCatchAllParser(app), true)
})

for (const [name, express] of EXPRESSES) {
  t.test(`${name}: the setting "trust proxy fn" is the compiled form of "trust proxy"`, async t => {
    t.equal(expressTrusts(express(), HOST), false)
    t.equal(expressTrusts(express().set('trust proxy', 'loopback'), HOST), true)
  })
}
