// How Node's HTTP server treats a connection once a request is over.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'

/**
 * The connection of a request that Node has handed to an "upgrade" listener, such as a websocket's. No other request
 * will use it, and its response never finishes. An Upgrade header alone does not tell: without a listener, Node serves
 * the request as any other.
 */
export function upgradedSocket({ req, socket }: ServerResponse): Duplex | undefined {
  if ((req as IncomingMessage & { upgrade?: boolean }).upgrade === true) return req.socket
  // @fastify/websocket's injectWS() makes a request that has no socket of its own.
  return req.socket === undefined && req.headers.upgrade !== undefined ? (socket ?? undefined) : undefined
}

/** Node starts a connection's keep-alive timer in the async context of its last reply. This starts it anew. */
export function restartIdleTimer({ socket, httpVersionMajor }: IncomingMessage): void {
  if (httpVersionMajor === 1 && socket?.timeout) socket.setTimeout(socket.timeout)
}
