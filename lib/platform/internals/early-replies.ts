// A backend that answers in the middle of an upload and closes makes our next write fail. Node then destroys the socket
// with the reply still unread. This relies on a socket writing through its own `_write` and `_writev`.
import type { Socket } from 'node:net'

type Callback = (error?: NodeJS.ErrnoException | null) => void

/** Such a write never finishes. Reading goes on, and meets the end of the connection after the reply. */
const unlessPeerClosed =
  (done: Callback): Callback =>
  error => {
    if (error?.code !== 'EPIPE' && error?.code !== 'ECONNRESET') done(error)
  }

export function keepEarlyReplies(socket: Socket): void {
  if (Object.hasOwn(socket, '_write')) return
  const write = socket._write.bind(socket)
  const writev = socket._writev!.bind(socket)
  socket._write = (chunk, encoding, done) => write(chunk, encoding, unlessPeerClosed(done))
  socket._writev = (chunks, done) => writev(chunks, unlessPeerClosed(done))
}
