import { once } from 'node:events'
import net from 'node:net'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { HOST } from './http.js'

export const ping = xml`<Ping/>`
export const never = () => new Promise(() => {})

export function endpointFor(t, options) {
  const endpoint = soapEndpoint(options)
  t.teardown(() => endpoint.close())
  return endpoint
}

/** A router with one endpoint. */
export const toOne = (endpoint, options) => ({
  contentRouter: { path: '/', endpoints: { one: endpoint }, routes: [{ to: 'one' }], ...options }
})

/** A router with a primary and a backup. */
export const pair = (primary, backup, route, options) => ({
  contentRouter: {
    path: '/',
    endpoints: { primary, backup },
    routes: [{ to: 'primary', backup: ['backup'], ...route }],
    ...options
  }
})

/** What a call rejects with, as far as an EndpointError says it. */
export const failureOf = pending =>
  pending.then(
    () => 'no failure',
    ({ code, mayHaveRun }) => [code?.replace('SOAP_KIT_ENDPOINT_', ''), mayHaveRun]
  )

/** A server that is handed each socket, for what Node's HTTP server would not do. */
export async function socketServer(t, onSocket, options = {}) {
  const sockets = []
  const server = net.createServer({ noDelay: true, ...options }, socket => {
    sockets.push(socket.on('error', () => {}))
    onSocket(socket)
  })
  await once(server.listen(0, HOST), 'listening')
  t.teardown(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return { url: `http://${HOST}:${server.address().port}/svc`, sockets }
}

/** A backend that writes its replies' bytes itself. */
export async function rawBackend(t, respond) {
  const calls = []
  const server = await socketServer(t, socket => {
    let received = ''
    socket.on('data', chunk => {
      received += chunk
      if (!received.endsWith('Envelope>')) return
      calls.push(received)
      respond(socket, received)
      received = ''
    })
  })
  return { ...server, calls }
}
