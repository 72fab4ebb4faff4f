import type { IncomingMessage } from 'node:http'

/** Milliseconds for which the rest of a refused upload is read and thrown away. */
const LINGER = 5000

/**
 * Closing a socket that has unread data resets it, and a caller who is still uploading then never sees the refusal. So
 * if this reply is the connection's last, only our side closes until the upload ends (RFC 9112, section 9.6).
 */
export function lingerAfterRefusal(request: IncomingMessage): void {
  const { socket } = request
  if (request.httpVersionMajor !== 1 || request.complete || typeof socket?.destroySoon !== 'function') return
  if (Object.hasOwn(socket, 'destroySoon')) return
  let timer: NodeJS.Timeout | undefined

  function closeOurSide(): void {
    socket.end()
    timer = setTimeout(() => socket.destroy(), LINGER).unref()
    socket.once('close', () => clearTimeout(timer))
  }

  // It is what Node calls after a connection's last reply.
  socket.destroySoon = closeOurSide
  request.once('end', () => {
    Reflect.deleteProperty(socket, 'destroySoon')
    if (timer !== undefined) socket.destroySoon()
  })
}
