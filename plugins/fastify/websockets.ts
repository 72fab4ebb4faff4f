import type { EventEmitter } from 'node:events'
import type { FastifyInstance } from 'fastify'
import { follow } from '../../lib/pipeline/ambient.js'
import { exchangeFor } from '../../lib/pipeline/exchange.js'

/**
 * An onReady hook for @fastify/websocket. A websocket's messages mostly come with its socket's events, which have the request's context. Compressed ones wait
 * in a queue that all connections share, and would come out of it with another's.
 */
export function followWebsockets(this: FastifyInstance & { websocketServer?: EventEmitter }, done: () => void): void {
  const server = this.websocketServer
  if (server?.listeners('connection').includes(followWebsocket) === false) {
    server.prependListener('connection', followWebsocket)
  }
  done()
}

function followWebsocket(websocket: EventEmitter, request: unknown): void {
  const exchange = exchangeFor(request)
  if (exchange?.isAmbient === true) follow(exchange, websocket)
}
