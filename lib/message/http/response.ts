// Watches a Node response, whichever framework writes it.
import type { ServerResponse } from 'node:http'
import { upgradedSocket } from '../../platform/internals/connections.js'
import { observe } from '../../platform/internals/methods.js'
import { EMPTY } from './body.js'

/** How long a handler whose caller has left is taken to be still running, if it never ends its reply. */
const ABANDONED_AFTER = 60_000

export function toBuffer(chunk: unknown, encoding: unknown): Buffer {
  if (typeof chunk === 'string') {
    return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8')
  }
  return chunk instanceof Uint8Array ? Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length) : EMPTY
}

/** Calls back once, when the reply has been sent or its connection has closed. */
export function onOver(response: ServerResponse, callback: () => void): void {
  if (response.destroyed || response.writableFinished) return callback()
  const once = (): void => {
    response.off('finish', once).off('close', once)
    callback()
  }
  response.on('finish', once).on('close', once)
}

/**
 * Calls back once the app is done with a request. A caller's leaving does not stop a handler, so that is not enough.
 */
export function onHandled(response: ServerResponse, callback: () => void): void {
  const socket = upgradedSocket(response)
  if (socket !== undefined) return socket.destroyed ? callback() : void socket.once('close', () => callback())
  onOver(response, () => {
    if (response.writableEnded || response.headersSent) return callback()
    let timer: NodeJS.Timeout | undefined = setTimeout(finish, ABANDONED_AFTER)
    function finish(): void {
      if (timer === undefined) return
      clearTimeout(timer)
      timer = undefined
      callback()
    }
    observe(response, 'end', finish)
    response.once('pipe', finish)
  })
}
