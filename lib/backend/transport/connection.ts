import type { Socket } from 'node:net'
import type * as Undici from 'undici'
import { keepEarlyReplies } from '../../platform/internals/early-replies.js'
import { mendReplyHeads } from '../../platform/internals/reply-heads.js'
import { lazyModule } from '../../platform/lazy.js'
import type { Dialer } from './dialer.js'

export const undici = lazyModule<typeof Undici>('undici')

const CONNECT_TIMEOUT = 10_000
/** A socket takes this many bytes in one write, so no reply can come in the middle of them. */
const ONE_WRITE = 16_384

/** Carries one call at a time. It opens its socket when a call needs one, and again after the backend has closed it. */
export class Connection {
  isBroken = false
  /** To be called as a request is about to be written. */
  expectReply = (): void => {}
  readonly #client: Undici.Client
  #socket: Socket | undefined
  #dialling: AbortController | undefined

  constructor(
    private readonly dialer: Dialer,
    keepAlive: boolean,
    onFree: (connection: Connection) => void
  ) {
    this.#client = new (undici().Client)(dialer.backend.origin, {
      // undici's own timers tick only twice a second, so each attempt has a precise one.
      headersTimeout: 0,
      bodyTimeout: 0,
      pipelining: keepAlive ? 1 : 0,
      connect: ({ servername }, done) => this.#connect(servername || undefined, done)
    }).on('drain', () => this.#whenWritten(onFree))
  }

  send(request: Undici.Dispatcher.DispatchOptions, handler: Undici.Dispatcher.DispatchHandler): void {
    this.#client.dispatch(request, handler)
  }

  /** To be called as a body is about to be written. An upload's length is not known. */
  expectEarlyReply(length = Infinity): void {
    if (length > ONE_WRITE) keepEarlyReplies(this.#socket!)
  }

  destroy(): Promise<void> {
    this.#dialling?.abort()
    return this.#client.destroy()
  }

  /**
   * A backend that has answered early may never read the rest, and the next call would wait behind it. One that does
   * read on must get it all. undici's keep-alive timeout ends the wait.
   */
  #whenWritten(onFree: (connection: Connection) => void): void {
    const socket = this.#socket
    if (socket?.writableNeedDrain !== true) return onFree(this)
    const free = (): void => {
      socket.off('drain', free).off('close', free)
      onFree(this)
    }
    socket.on('drain', free).on('close', free)
  }

  #connect(hostName: string | undefined, done: Undici.buildConnector.Callback): void {
    const dialling = (this.#dialling = new AbortController())
    const timer = setTimeout(() => dialling.abort(), CONNECT_TIMEOUT)
    this.dialer.dial(hostName, dialling.signal).then(
      socket => {
        clearTimeout(timer)
        this.#socket = socket
        this.expectReply = mendReplyHeads(socket)
        done(null, socket)
      },
      (error: Error) => {
        clearTimeout(timer)
        const late = Object.assign(new Error(`no connection within ${CONNECT_TIMEOUT} ms`), { code: 'ETIMEDOUT' })
        done(dialling.signal.aborted ? late : error, null)
      }
    )
  }
}
