import { once } from 'node:events'
import http from 'node:http'
import { Worker } from 'node:worker_threads'
import t from 'tap'
import { xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { endpointFor, pair, ping, socketServer, toOne } from '../helpers/endpoints.js'
import { backend, call, listen } from '../helpers/http.js'

t.setTimeout(120_000)

// More than the buffers of two sockets hold.
const TEXT = 'x'.repeat(16_000_000)
const LARGE = `<Put>${TEXT}</Put>`
const roomy = { limits: { bodyLimit: 2 * TEXT.length } }
const emptyReply = status => `HTTP/1.1 ${status} Early\r\nContent-Length: 0\r\n\r\n`
const statusOf = pending => pending.catch(error => error.backendStatus ?? error.code)

/** In a thread of its own, so that its reset can come between two of our writes. */
async function closingEarly(t, status) {
  const worker = new Worker(new URL('../helpers/closing-backend.js', import.meta.url), {
    workerData: emptyReply(status),
    execArgv: []
  })
  t.teardown(() => worker.terminate())
  const [url] = await once(worker, 'message')
  return { url }
}

t.test('a call gets the reply of a backend that closes in the middle of a large request', async t => {
  const endpoint = endpointFor(t, { url: (await closingEarly(t, 413)).url })
  for (let i = 0; i < 3; i++) t.equal(await statusOf(endpoint.call(xml`<Put>${TEXT}</Put>`)), 413)
})

scenario(t, 'a router passes such a reply on, or fails over on it', async (t, start) => {
  const single = await start(toOne((await closingEarly(t, 401)).url, roomy))
  t.equal((await call(single.url, LARGE)).status, 401)

  const backup = await backend(t)
  const both = await start(pair((await closingEarly(t, 503)).url, backup.url, {}, roomy))
  t.same([(await call(both.url, LARGE)).status, backup.calls.length], [200, 1])
})

t.test('a backend that closes in the middle without a reply fails the call at once', async t => {
  const { url } = await socketServer(t, socket => socket.once('data', () => socket.resetAndDestroy()))
  const endpoint = endpointFor(t, { url })
  t.equal(await statusOf(endpoint.call(xml`<Put>${TEXT}</Put>`)), 'SOAP_KIT_ENDPOINT_RESET')
})

t.test('the next call does not wait behind a request that the backend has stopped reading', async t => {
  for (const maxConnections of [2, 1]) {
    const { url, sockets } = await socketServer(t, socket =>
      socket.once('data', () => socket.pause().write(emptyReply(sockets.length === 1 ? 413 : 418)))
    )
    const endpoint = endpointFor(t, { url, maxConnections, timeout: 20_000 })
    t.equal(await statusOf(endpoint.call(xml`<Put>${TEXT}</Put>`)), 413)
    await new Promise(setImmediate)
    t.same([await statusOf(endpoint.call(ping)), sockets.length], [418, 2])
  }
})

t.test('a backend that answers first and reads afterwards gets the whole request, and the next', async t => {
  const bodies = []
  const server = http.createServer((request, response) => {
    let length = 0
    request.on('data', chunk => (length += chunk.length))
    bodies.push(once(request, 'end').then(() => [length > TEXT.length, request.socket.remotePort]))
    response.writeHead(202).end()
  })
  const endpoint = endpointFor(t, { url: await listen(t, server), maxConnections: 1 })
  await endpoint.call(xml`<Put>${TEXT}</Put>`)
  await endpoint.call(ping)
  const [first, second] = await Promise.all(bodies)
  t.same([first[0], second[1]], [true, first[1]])
})
